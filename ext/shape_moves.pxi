# Searches over the items' shapes, by their cost in the renewal decomposition.

from libc.math cimport log, pow
from libc.stdint cimport uint64_t

cdef enum:
    TRIALS_PER_COOLING = 125  # for each item


cdef class ShapeMoves(Renewal):
    cdef uint64_t draws

    cdef bint reshape(self, int64_t item, int64_t wider, int64_t keeps) noexcept nogil:
        """Change one item's shape by whole packs. Returns whether the result is a shape."""
        cdef int64_t pack = self.members[item].pack
        cdef int64_t span = self.accepted[item, 0] + wider * pack
        cdef int64_t keep = self.accepted[item, 1] + keeps * pack
        self.shapes[item, 0], self.shapes[item, 1] = span, keep
        return 1 <= keep <= span <= self.members[item].room

    cdef bint wins(self, int64_t first) except -1 nogil:
        cdef double cost = self.trial(first)
        if cost >= self.cost * STRICTLY:
            return False
        self.accept(cost)
        return True

    cdef bint move(self, int64_t item, int64_t wider, int64_t keeps) except -1 nogil:
        self.restore()
        return self.reshape(item, wider, keeps) and self.wins(item)

    def descend(self, const int64_t[:, ::1] moves, int64_t count=1 << 62):
        """Try each move (in span, in keep) on each item, doubling it while it pays.

        Only the first `count` items move. Returns the number of changes.
        """
        cdef int64_t item, index, stride, changes = 0
        with nogil:
            for item in range(min(self.items, count)):
                for index in range(moves.shape[0]):
                    stride = 1
                    while self.move(item, stride * moves[index, 0], stride * moves[index, 1]):
                        stride *= 2
                        changes += 1
        return changes

    def descend_in_pairs(self, const int64_t[:, ::1] moves):
        """Try every two moves on every two items at once. Returns the number of changes."""
        cdef int64_t item, other, one, two, changes = 0
        with nogil:
            for item in range(self.items):
                for other in range(item):
                    for one in range(moves.shape[0]):
                        for two in range(moves.shape[0]):
                            self.restore()
                            changes += (
                                self.reshape(item, moves[one, 0], moves[one, 1])
                                and self.reshape(other, moves[two, 0], moves[two, 1])
                                and self.wins(item)
                            )
        return changes

    def exhaust(self, bint keeps):
        """Try every shape that the tables hold; without `keeps`, those with c = S − 1."""
        cdef int64_t[:, ::1] place = np.ones((self.items, 2), np.int64)
        cdef int64_t item = 0, pack
        with nogil:
            while item < self.items:
                self.restore()
                for item in range(self.items):
                    self.shapes[item, 0], self.shapes[item, 1] = place[item, 0], place[item, 1]
                self.wins(0)
                item = 0
                while item < self.items:
                    pack = self.members[item].pack
                    place[item, 1] += pack
                    if not keeps or place[item, 1] > place[item, 0]:
                        place[item, 0], place[item, 1] = place[item, 0] + pack, 1
                    if place[item, 0] <= self.members[item].room:
                        break
                    place[item, 0] = 1
                    item += 1

    cdef inline double uniform(self) noexcept nogil:
        """Knuth's linear congruence. The stream is fixed, so a search always ends the same way."""
        self.draws = self.draws * 6364136223846793005ULL + 1442695040888963407ULL
        return ((self.draws >> 11) + 0.5) / 9007199254740992.0

    cdef inline int64_t leap(self, int64_t farthest) noexcept nogil:
        """Either way, and log-uniform in length."""
        cdef int64_t length = <int64_t>pow(farthest + 1, self.uniform() * self.uniform())
        return length if self.uniform() < 0.5 else -length

    cdef void shake(self, int64_t item, bint keeps) noexcept nogil:
        cdef const Member* member = self.members + item
        cdef int64_t most = (member.room - 1) // member.pack
        cdef int64_t span = (self.shapes[item, 0] - 1) // member.pack
        cdef int64_t keep = (self.shapes[item, 1] - 1) // member.pack
        cdef double kind = self.uniform()
        if kind < 0.12:
            span = <int64_t>(pow(most + 2, self.uniform())) - 1
            keep = <int64_t>(pow(span + 2, self.uniform())) - 1
        elif kind < 0.5 or not keeps:
            span += self.leap(most)
        elif kind < 0.75:
            keep += self.leap(span + 1)
        else:
            span, keep = span + self.leap(2), keep + self.leap(2)
        span = min(max(span, 0), most)
        self.shapes[item, 0] = 1 + member.pack * span
        self.shapes[item, 1] = 1 + member.pack * min(max(keep, 0), span * keeps)

    def anneal(self, int64_t trials, bint keeps, double hottest, double coldest):
        """Simulated annealing, cooled again and again. Temperatures are shares of the cost."""
        cdef int64_t[:, ::1] best = np.array(self.accepted)
        cdef int64_t done, item, first, length = TRIALS_PER_COOLING * self.items
        cdef double least = self.cost, cost, heat, others
        with nogil:
            for done in range(trials):
                heat = least * hottest * pow(coldest / hottest, <double>(done % length) / length)
                self.restore()
                first = <int64_t>(self.uniform() * self.items)
                others = 1.5 * self.uniform() * self.uniform() / (self.items - 1)
                for item in range(self.items):
                    if item == first or self.uniform() < others:
                        self.shake(item, keeps)
                cost = self.trial(first)
                if cost < self.cost - heat * log(self.uniform()):
                    self.accept(cost)
                    if cost < least * STRICTLY:
                        least = cost
                        best[:, :] = self.accepted
        self.offer(best, INFINITY)

    def weigh_by(self, const double[::1] weights):
        """Take other weights for the nodes, to see how the cost depends on the survival."""
        self.weights = weights

    cdef double alone(self, int64_t item, const double* prices) except? -1 nogil:
        """The item's own cost with the others' survival in `earlier`, and the price of its own."""
        self.count_orders(item, self.items - 1, self.shapes[item, 0])
        self.spread_orders(item)
        self.mix_survival(item)
        return self.item_cost(item) + dot(prices, &self.fresh[0], self.used)

    def sweep(self, const int64_t[:, ::1] moves, const double[::1] prices, double stiffness):
        """Let each item in turn descend on its own cost, with a price on the family's survival.

        The price at a node rises by `stiffness` times the change in survival so far, which keeps
        the items from all going the same way. Returns the shapes, which are not yet accepted.
        """
        cdef double[:, ::1] work = np.empty((4, self.nodes))
        cdef double* whole = &work[0, 0]
        cdef double* first = &work[1, 0]
        cdef double* own = &work[2, 0]
        cdef double* held = &work[3, 0]
        cdef int64_t item, node, index, stride, span, keep, top
        cdef double least, cost, rest, change
        cdef int64_t* shape
        cdef bint moved
        self.restore()
        self.used = self.nodes
        # A trial leaves out the late nodes, which may then hold anything.
        np.asarray(work)[:2] = np.minimum.accumulate(np.prod(self.alive, axis=0))
        with nogil:
            for item in range(self.items):
                for node in range(self.nodes):
                    held[node] = self.alive[item, node]
                    rest = min(whole[node] / max(held[node], 1e-200), 1.0)
                    self.earlier[node] = self.weights[node] * rest
                    own[node] = prices[node] + stiffness * (whole[node] - first[node])
                    own[node] *= self.earlier[node]
                least, moved, shape = self.alone(item, own), True, &self.shapes[item, 0]
                while moved:
                    moved = False
                    for index in range(moves.shape[0]):
                        stride = self.members[item].pack
                        while True:
                            span, keep, top = shape[0], shape[1], shape[2]
                            shape[0] += stride * moves[index, 0]
                            shape[1] += stride * moves[index, 1]
                            cost = INFINITY
                            if 1 <= shape[1] <= shape[0] <= self.members[item].room:
                                cost = self.alone(item, own)
                                for node in range(self.nodes):
                                    change = self.fresh[node] - self.alive[item, node]
                                    change *= self.earlier[node]
                                    cost += stiffness / 2 * change * change / self.weights[node]
                            if not cost < least - (1 - STRICTLY) * self.cost / 4:
                                shape[0], shape[1], shape[2] = span, keep, top
                                break
                            least, moved, stride = cost, True, 2 * stride
                            memcpy(held, &self.fresh[0], self.nodes * sizeof(double))
                for node in range(self.nodes):
                    whole[node] = self.earlier[node] / self.weights[node] * held[node]
        return np.array(self.shapes)
