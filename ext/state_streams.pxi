# Streams under a policy that sees every state: a table, or a rule written in Python.
#
# A stream stops before an event for which it lacks the rule's answer, and the caller asks for all
# the streams at once. Under continuous review a stream draws its next customers early, so it can
# ask about the states that they lead to if nothing is ordered. An order voids the later answers.

from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

cdef enum:
    CELLS = 1 << 22  # of the answers kept
    REVIEW = 1  # what a stream has stopped before
    DEMAND = 2

MOST_FORESEEN = FORESEEN


cdef class StateStreams(EventStreams):
    cdef bint sees_states, asks, keeps
    cdef public bint even_gaps  # customers come at their mean gap
    cdef const int[::1] choices
    cdef const int64_t[:, ::1] table_axes, table_levels, answered
    cdef int64_t[:, ::1] kept  # in a row: whether it is in use, a state and its answer
    cdef object coming

    def follow_table(
        self, const int[::1] choices, const int64_t[:, ::1] axes, const int64_t[:, ::1] levels
    ):
        """Order by a table in place of the controls. A choice is -1, or a row of `levels`.

        `axes` has each item's lowest and highest position, and its stride in `choices`.
        """
        self.sees_states, self.choices = True, choices
        self.table_axes, self.table_levels = axes, levels

    def follow_rule(self, bint keeps):
        """Stop to ask in place of the controls, but not for an answer that it `keeps`."""
        cdef int64_t index, width = 2 * self.items + 1
        cdef unsigned char[:, ::1] room = np.empty((self.count, FORESEEN * sizeof(Customer)), "u1")
        self.sees_states, self.asks, self.keeps, self.coming = True, True, keeps, room
        self.kept = np.zeros((keeps * CELLS // width + 1, width), np.int64)
        for index in range(self.count):
            self.streams[index].coming = <Customer*>&room[index, 0]

    def questions(self, int64_t depth):
        """The states that the stopped streams ask about: `depth` for each, or one at a review."""
        cdef int64_t index, ahead, row = 0
        cdef Stream* stream
        cdef Customer* customer
        for index in range(self.count):
            stream = self.streams + index
            stream.answers = depth if stream.stopped == DEMAND else stream.stopped == REVIEW
            row += stream.answers
        asked = np.empty((row, self.items), np.int64)
        cdef int64_t[:, ::1] states = asked
        row = 0
        for index in range(self.count):
            stream = self.streams + index
            for ahead in range(stream.answers):
                if ahead:
                    memcpy(&states[row, 0], &states[row - 1, 0], 8 * self.items)
                    customer = self.foresee(stream, ahead)
                    states[row, customer.item] -= customer.units
                else:
                    self.write_state(stream, stream.stopped, &states[row, 0])
                row += 1
        return asked

    def answer(self, const int64_t[:, ::1] states, const int64_t[:, ::1] units):
        """Give the orders in the states of the last `questions`."""
        cdef int64_t index, row = 0
        cdef int64_t* slot
        self.answered = units
        for index in range(self.count):
            if self.streams[index].answers:
                self.streams[index].answer = &units[row, 0]
                row += self.streams[index].answers
        for row in range(self.keeps * states.shape[0]):
            slot = self.slot_of(&states[row, 0])
            slot[0] = True
            memcpy(slot + 1, &states[row, 0], 8 * self.items)
            memcpy(slot + 1 + self.items, &units[row, 0], 8 * self.items)

    @cython.final
    cdef inline Customer next_customer(self, Stream* stream) noexcept nogil:
        cdef Customer customer
        customer.item, customer.units = draw(
            stream.random, &self.customers[0], self.customers.shape[0]
        )
        customer.gap = self.gap
        if not self.even_gaps:
            customer.gap *= random_standard_exponential(stream.random)
        return customer

    @cython.final
    cdef inline Customer* foresee(self, Stream* stream, int64_t ahead) noexcept nogil:
        """The customer who comes after so many others."""
        while stream.foreseen <= stream.served + ahead:
            stream.coming[stream.foreseen & (FORESEEN - 1)] = self.next_customer(stream)
            stream.foreseen += 1
        return stream.coming + ((stream.served + ahead) & (FORESEEN - 1))

    @cython.final
    cdef inline void write_state(self, Stream* stream, int event, int64_t* state) noexcept nogil:
        """The positions that the rule will see at the next event."""
        cdef int64_t item
        cdef Customer* customer
        for item in range(self.items):
            state[item] = stream.points[item].position
        if event == DEMAND:
            customer = self.foresee(stream, 0)
            state[customer.item] -= customer.units

    @cython.final
    cdef inline int64_t* slot_of(self, const int64_t* state) noexcept nogil:
        cdef int64_t item
        cdef uint64_t mixed = 0
        for item in range(self.items):
            mixed = (mixed + state[item]) * 0x9E3779B97F4A7C15ULL
            mixed ^= mixed >> 29
        return &self.kept[(mixed >> 32) * self.kept.shape[0] >> 32, 0]

    @cython.final
    cdef inline bint must_ask(self, Stream* stream, int event) noexcept nogil:
        cdef int64_t* state = stream.planned + self.items
        cdef int64_t* slot
        if self.keeps and not stream.answers:
            self.write_state(stream, event, state)
            slot = self.slot_of(state)
            if slot[0] and not memcmp(slot + 1, state, 8 * self.items):
                stream.answer, stream.answers = slot + 1 + self.items, 1
        stream.stopped = 0 if stream.answers else event
        return stream.stopped

    @cython.final
    cdef inline bint plan_by_state(self, Stream* stream, bint at_review) noexcept nogil:
        """Returns whether there is an order. If not, only a review gets its plan of zeros."""
        cdef int64_t item, any_item = 0
        if not self.asks:
            return self.plan_by_table(stream, at_review)
        for item in range(self.items):
            any_item |= stream.answer[item]
        if any_item or at_review:
            memcpy(stream.planned, stream.answer, 8 * self.items)
        stream.answer += self.items
        stream.answers = 0 if any_item else stream.answers - 1
        return any_item != 0

    @cython.final
    cdef bint plan_by_table(self, Stream* stream, bint at_review) noexcept nogil:
        cdef int64_t item, level, place = 0
        cdef int choice
        for item in range(self.items):
            level = self.in_table(stream, item) - self.table_axes[item, 0]
            place += level * self.table_axes[item, 2]
        choice = self.choices[place]
        for item in range(self.items if choice >= 0 or at_review else 0):
            stream.planned[item] = 0
            if choice >= 0 and self.table_levels[choice, item] != self.in_table(stream, item):
                level = self.table_levels[choice, item]
                stream.planned[item] = level - stream.points[item].position
        return choice >= 0

    @cython.final
    cdef inline int64_t in_table(self, const Stream* stream, int64_t item) noexcept nogil:
        cdef int64_t position = stream.points[item].position
        return min(max(position, self.table_axes[item, 0]), self.table_axes[item, 1])
