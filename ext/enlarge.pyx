"""Whether to enlarge an order to reach a threshold, and how: a knapsack for each threshold.

An order's measure is its value or its volume. The tariff adds fixed + slope · measure, by the
segment that the measure falls in. Each item's table gives the future cost of the position that
the order leaves it at.
"""

import numpy as np

from cpython.pycapsule cimport PyCapsule_New
from hook cimport Hook
from libc.math cimport INFINITY, floor
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc, qsort, realloc
from libc.string cimport memcpy

cdef enum:
    MOST_NODES = 1 << 23

cdef struct Shop:
    int64_t items, segments
    const double* weights
    const double* minors
    const int64_t* firsts  # the lowest position in each item's table
    const int64_t* starts  # of each item's table, and the end of the last
    const double* values
    const double* quiet  # the chance that the item needs no order at the next review
    double major
    const double* lows
    const double* fixed
    const double* slopes
    double capacity
    double usual  # the slope that a unit would meet in a later order
    bint repeats  # the tariff starts again at each full container
    bint revisits  # an order that has reached a threshold may still be enlarged
    bint exact

cdef struct Sack:
    const Shop* shop
    const int64_t* positions
    const int64_t* least
    double price, low, high

cdef struct Node:
    double measure, excess
    int64_t parent, units


cdef inline int64_t place_of(const Shop* shop, int64_t item, int64_t position) noexcept nogil:
    cdef int64_t place = shop.starts[item] + max(position - shop.firsts[item], 0)
    return min(place, shop.starts[item + 1] - 1)


cdef inline int64_t most_of(const Sack* sack, int64_t item) noexcept nogil:
    cdef const Shop* shop = sack.shop
    cdef int64_t top = shop.firsts[item] + shop.starts[item + 1] - shop.starts[item] - 1
    return max(top - sack.positions[item], sack.least[item])


cdef inline double cost_of(const Sack* sack, int64_t item, int64_t units) noexcept nogil:
    cdef const Shop* shop = sack.shop
    return (
        shop.values[place_of(shop, item, sack.positions[item] + units)]
        + (shop.minors[item] if units else 0)
        + sack.price * shop.weights[item] * units
    )


cdef int64_t cheapest(const Sack* sack, int64_t item, int64_t least) noexcept nogil:
    cdef int64_t units, best = least
    cdef double cost, lowest = INFINITY
    for units in range(least, most_of(sack, item) + 1):
        cost = cost_of(sack, item, units)
        if cost < lowest:
            lowest, best = cost, units
    return best


cdef double measure_of(const Shop* shop, const int64_t* units) noexcept nogil:
    cdef int64_t item
    cdef double measure = 0
    for item in range(shop.items):
        measure += shop.weights[item] * units[item]
    return measure


cdef double sum_of_costs(const Sack* sack, const int64_t* units) noexcept nogil:
    cdef int64_t item
    cdef double cost = 0
    for item in range(sack.shop.items):
        cost += cost_of(sack, item, units[item])
    return cost


cdef double each_alone(const Sack* sack, int64_t* units) noexcept nogil:
    """Give each item its own best quantity. Returns the measure."""
    cdef int64_t item
    for item in range(sack.shop.items):
        units[item] = cheapest(sack, item, sack.least[item])
    return measure_of(sack.shop, units)


cdef bint greedy(const Sack* sack, int64_t* units) noexcept nogil:
    """Van Eijs's rule: add, or take off, what costs least for its measure until the order fits."""
    cdef int64_t item, step, chosen, move = 0
    cdef double rate, lowest, change, measure = each_alone(sack, units)
    while not sack.low <= measure <= sack.high:
        lowest, chosen = INFINITY, -1
        for item in range(sack.shop.items):
            step = -1 if measure > sack.high else 1 if units[item] else cheapest(sack, item, 1)
            change = step * sack.shop.weights[item]
            if change == 0 or not sack.least[item] <= units[item] + step <= most_of(sack, item):
                continue
            if measure + change > sack.high if step > 0 else measure + change < sack.low:
                continue
            rate = cost_of(sack, item, units[item] + step) - cost_of(sack, item, units[item])
            rate /= abs(change)
            if rate < lowest:
                lowest, chosen, move = rate, item, step
        if chosen < 0:
            return False
        units[chosen] += move
        measure += move * sack.shop.weights[chosen]
    return True


cdef double multiplier(const Sack* sack, int64_t* units) noexcept nogil:
    """About the price on the measure at which the items' own choices fit. Any gives a bound."""
    cdef Sack priced = sack[0]
    cdef double measure = each_alone(sack, units), near = 0, far = 1e-3
    cdef double sign = -1 if measure < sack.low else 1
    cdef bint bracketed = False
    cdef int _
    if sack.low <= measure <= sack.high:
        return 0
    for _ in range(28):
        priced.price = sack.price + sign * ((near + far) / 2 if bracketed else far)
        measure = each_alone(&priced, units)
        if measure >= sack.low if sign < 0 else measure <= sack.high:
            far, bracketed = (near + far) / 2 if bracketed else far, True
        elif bracketed:
            near = (near + far) / 2
        else:
            near, far = far, 4 * far
    return sign * far


cdef int by_measure(const void* left, const void* right) noexcept nogil:
    cdef double gap = (<const Node*>left).measure - (<const Node*>right).measure
    return (gap > 0) - (gap < 0)


cdef int exactly(const Sack* sack, int64_t* units, int64_t* spare, double ceiling) noexcept nogil:
    """The best order, if it costs less than `ceiling`: 1 if found, 0 if not, -1 if out of memory.

    Dynamic programming over the measure, item by item. A Lagrangian bound prunes it to the
    choices whose excess over each item's own best could still beat the ceiling.
    """
    cdef Sack priced = sack[0]
    cdef double shift = multiplier(sack, spare), excess, own, measure
    cdef double edge = sack.low if shift < 0 else sack.high if shift > 0 else 0
    cdef int64_t item, step, node, kept, first = 0, end = 1, count = 1, room = 1024, best = -1
    cdef Node* nodes = <Node*>malloc(room * sizeof(Node))
    cdef Node* larger
    if nodes == NULL:
        return -1
    priced.price += shift
    each_alone(&priced, spare)
    ceiling -= sum_of_costs(&priced, spare) - shift * edge
    nodes[0] = Node(0, 0, -1, 0)
    for item in range(sack.shop.items):
        own = cost_of(&priced, item, spare[item])
        for step in range(sack.least[item], most_of(sack, item) + 1):
            excess = cost_of(&priced, item, step) - own
            for node in range(first, end if excess < ceiling else first):
                measure = nodes[node].measure + step * sack.shop.weights[item]
                if nodes[node].excess + excess >= ceiling or measure > sack.high:
                    continue
                if count == room:
                    room *= 2
                    larger = NULL
                    if room <= MOST_NODES:
                        larger = <Node*>realloc(nodes, room * sizeof(Node))
                    if larger == NULL:
                        free(nodes)
                        return -1
                    nodes = larger
                nodes[count] = Node(measure, nodes[node].excess + excess, node, step)
                count += 1
        qsort(nodes + end, count - end, sizeof(Node), by_measure)
        kept = end
        for node in range(end, count):
            if kept == end or nodes[node].measure > nodes[kept - 1].measure * (1 + 1e-14):
                nodes[kept] = nodes[node]
                kept += 1
            elif nodes[node].excess < nodes[kept - 1].excess:
                nodes[kept - 1] = nodes[node]
        first, end, count = end, kept, kept
    for node in range(first, end):
        excess = nodes[node].excess + shift * (edge - nodes[node].measure)
        if nodes[node].measure >= sack.low and excess < ceiling:
            ceiling, best = excess, node
    node = best
    for item in range(sack.shop.items - 1 if best >= 0 else -1, -1, -1):
        units[item], node = nodes[node].units, nodes[node].parent
    free(nodes)
    return best >= 0


cdef double outlook(
    const Shop* shop, const int64_t* positions, const int64_t* units
) noexcept nogil:
    """What an order costs now and later, up to a constant."""
    cdef Sack sack = Sack(shop, positions, units, -shop.usual, 0, 0)
    cdef double measure = measure_of(shop, units), cost = sum_of_costs(&sack, units), quiet = 1
    cdef int64_t item, segment = shop.segments - 1
    if shop.repeats:
        cost += floor(measure / shop.capacity) * shop.fixed[segment]
        measure -= floor(measure / shop.capacity) * shop.capacity
    while segment > 0 and measure < shop.lows[segment]:
        segment -= 1
    for item in range(shop.items):
        quiet *= shop.quiet[place_of(shop, item, positions[item] + units[item])]
    return cost + shop.fixed[segment] + shop.slopes[segment] * measure - shop.major * quiet


cdef bint decide(
    const void* data, const int64_t* positions, int64_t* units, int64_t* reorder_points
) noexcept nogil:
    cdef const Shop* shop = <const Shop*>data
    cdef int64_t segment, size = shop.items * sizeof(int64_t)
    cdef int64_t* plain = <int64_t*>malloc(3 * size)
    if plain == NULL:
        return False
    cdef int64_t* trial = plain + shop.items
    cdef double measure = measure_of(shop, units), best = outlook(shop, positions, units), ceiling
    cdef double full = floor(measure / shop.capacity) * shop.capacity if shop.repeats else 0
    cdef int found = 0, better
    cdef Sack sack = Sack(shop, positions, plain, 0, 0, full + shop.capacity)
    memcpy(plain, units, size)
    for segment in range(1, shop.segments):
        sack.low, sack.price = full + shop.lows[segment], shop.slopes[segment] - shop.usual
        if segment + 1 < shop.segments and measure >= full + shop.lows[segment + 1]:
            continue
        if measure > sack.high or (measure >= sack.low and not shop.revisits):
            continue
        found = greedy(&sack, trial)
        if shop.exact:
            ceiling = best + shop.major - shop.fixed[segment] * (1 + full / shop.capacity)
            if found:
                ceiling = min(ceiling, sum_of_costs(&sack, trial))
            better = exactly(&sack, trial, trial + shop.items, ceiling)
            found = better if better else found
        if found < 0:
            break
        if found and outlook(shop, positions, trial) < best - 1e-12 * abs(best):
            best = outlook(shop, positions, trial)
            memcpy(units, trial, size)
    free(plain)
    return found >= 0


cdef const double* address(const double[::1] values):
    return &values[0]


cdef class Enlarger:
    cdef Shop shop
    cdef Hook plug
    cdef object storage  # keeps the arrays that `shop` points to alive

    def __init__(self, tables, tariff, double usual, bint revisits, bint exact):
        cdef const int64_t[::1] firsts = tables.firsts, starts = tables.starts
        self.storage = (tables, tariff)
        self.shop = Shop(
            firsts.shape[0], len(tariff.lows), address(tariff.weights), address(tables.minors),
            &firsts[0], &starts[0], address(tables.values), address(tables.quiet), tables.major,
            address(tariff.lows), address(tariff.fixed), address(tariff.slopes), tariff.capacity,
            usual, tariff.repeats, revisits, exact,
        )
        self.plug = Hook(decide, &self.shop)

    @property
    def hook(self):
        return PyCapsule_New(&self.plug, "Hook", NULL)

    def order(self, const int64_t[::1] positions, plain):
        cdef int64_t[::1] units = np.array(plain, np.int64)
        if not decide(&self.shop, &positions[0], &units[0], NULL):
            raise MemoryError
        return np.asarray(units)
