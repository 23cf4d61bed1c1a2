"""The depths of a family's items under a can-order policy, simulated from order to order."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from interrupt cimport spend
from libc.stdint cimport int64_t
from numpy.random cimport bitgen_t
from stock_point cimport Column, draw


def run_cycles(
    int64_t[:, ::1] depths,
    const int64_t[:, ::1] levels,
    const Column[::1] table,
    const int64_t[::1] table_starts,
    double discount,
    int64_t orders,
    bit_generator,
    double[:, ::1] visits,
):
    """Carry each row of `depths` through so many orders. Returns the steps that it took.

    A step draws once from each part of `table`: there is one part for all customers, or at reviews
    one for each item. The rows of `levels` are the depths of s, c and S, and those at which a run
    starts again, as it does with the chance 1 − `discount` at each step. `visits` counts each
    item's depths just after an order.
    """
    cdef bitgen_t* random = <bitgen_t*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    cdef int64_t lane, part, steps = 0, spent = 0, parts = table_starts.shape[0] - 1
    cdef int item, size
    cdef bint triggered, again
    cdef int64_t* depth
    with nogil:
        for lane in range(depths.shape[0]):
            depth = &depths[lane, 0]
            for _ in range(orders):
                triggered = again = False
                while not triggered:
                    for part in range(parts):
                        item, size = draw(
                            random, &table[table_starts[part]],
                            table_starts[part + 1] - table_starts[part],
                        )
                        depth[item] += size
                        triggered |= depth[item] >= levels[0, item]
                    again |= discount < 1 and random.next_double(random.state) >= discount
                    steps += 1
                    spend(&spent, 8 * parts)
                for item in range(depths.shape[1]):
                    if again:
                        depth[item] = levels[3, item]
                    elif depth[item] >= levels[1, item]:
                        depth[item] = levels[2, item]
                    visits[item, depth[item]] += 1
    return steps
