"""One event of a model, applied to values or to a law, with no matrix of the whole period.

The event is a sparse matrix from the *rows*, which are the fields that it reads, to the *columns*,
which are its outcomes. The other fields *ride* along. Any array is addressed by the sum of an
offset for the row or column, one for the ride, and one for the choice, so nothing is transposed.
"""

import numpy as np

from cython.parallel cimport prange
from interrupt cimport spend
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from vectors cimport only_writer, prefetch

cdef extern from "event_rows.h" nogil:
    enum: MOST_LANES
    ctypedef struct Rows:
        const int64_t* starts
        const int32_t* columns
        const double* weights
        const double* packed
        const double* lane_costs
        const double* more_costs
        double* best
        double* chosen
        int64_t rows
        double turn
    void event_rows(const Rows*, int, int) noexcept

LANE_COUNTS = (4, 8, 12, 16, 24, 32, 40, 48)  # those that event_rows.h has
cdef enum:
    BLOCK = 64  # rows, whose best values stay in the first cache
    WORK_PER_ROUND = 1 << 27  # of a thread, between two looks for Ctrl-C: some 20 ms
    LIST_PER_ROUND = 1 << 18  # states of a list


cdef struct Output:
    double* values
    int32_t* chosen  # NULL if there is no choice
    const int32_t* numbers  # of the choices, or NULL if they are the entries of a row
    bint improves


cdef inline void store(
    Output output, int64_t place, const Rows* job, int64_t cell, double cost
) noexcept nogil:
    cdef double value = job.best[cell] + cost
    cdef int32_t choice
    if output.improves and not value < output.values[place]:
        return
    output.values[place] = value
    if output.chosen != NULL:
        choice = <int32_t>job.chosen[cell]
        output.chosen[place] = choice if output.numbers == NULL else output.numbers[choice]


cdef class Offsets:
    """Where the entries of one array stand, by row or column, by ride and by choice."""

    cdef const int64_t[::1] lines, rides, choices

    def __init__(self, lines, rides, choices):
        self.lines, self.rides, self.choices = lines, rides, choices


cdef class Event:
    """With `least`, a row's entries are choices and its weights are their costs."""

    cdef const int64_t[::1] starts
    cdef const int32_t[::1] columns
    cdef const double[::1] weights
    cdef bint least

    def __init__(self, starts, columns, weights, bint least):
        self.starts, self.columns, self.weights, self.least = starts, columns, weights, least

    def carry(self, const double[::1] before, Offsets source, double[::1] after, Offsets target):
        """Add to `after` what the event makes of the law `before`."""
        cdef int64_t row, ride, entry, base, spent = 0
        cdef double mass
        with nogil:
            for row in range(source.lines.shape[0]):
                for ride in range(source.rides.shape[0]):
                    mass = before[source.lines[row] + source.rides[ride]]
                    if mass != 0:
                        base = target.rides[ride]
                        for entry in range(self.starts[row], self.starts[row + 1]):
                            after[base + target.lines[self.columns[entry]]] += (
                                mass * self.weights[entry]
                            )
                        spend(&spent, self.starts[row + 1] - self.starts[row])
                spend(&spent, source.rides.shape[0])

    def carry_list(
        self, const double[::1] masses, const int32_t[::1] rows, const int64_t[::1] bases,
        double[::1] after, const int64_t[::1] lines,
    ):
        """The same from a list of states, each with its row and the offset of its ride."""
        cdef int64_t state, entry, spent = 0
        with nogil:
            for state in range(rows.shape[0]):
                if masses[state] != 0:
                    for entry in range(self.starts[rows[state]], self.starts[rows[state] + 1]):
                        after[bases[state] + lines[self.columns[entry]]] += (
                            masses[state] * self.weights[entry]
                        )
                spend(&spent, 1 + self.starts[rows[state] + 1] - self.starts[rows[state]])

    def mean_list(
        self, const double[::1] after, const int64_t[::1] lines, const int32_t[::1] rows,
        const int64_t[::1] bases, int threads,
    ):
        """For such a list, the mean of the values `after`."""
        cdef int64_t state, entry, first = 0, last, spent = 0
        cdef double total
        found = np.empty(rows.shape[0])
        cdef double[::1] means = found
        with nogil:
            while first < rows.shape[0]:
                last = min(first + LIST_PER_ROUND, rows.shape[0])
                for state in prange(first, last, num_threads=threads, schedule="static"):
                    total = 0
                    for entry in range(self.starts[rows[state]], self.starts[rows[state] + 1]):
                        total = total + (
                            self.weights[entry] * after[bases[state] + lines[self.columns[entry]]]
                        )
                    means[state] = total
                spend(&spent, 16 * (last - first))
                first = last
        return found


cdef class Backward:
    """The values before an event from those after it, with the least over any riding choices.

    A *tile* is `width` rides. Its lanes hold those for `group` choices at a time, and each such
    group has a *turn*. A thread packs a tile's values side by side, and then goes through the rows.
    """

    cdef Event event
    cdef Offsets source, target, mixed
    cdef const double[::1] row_costs, ride_costs, choice_costs, mixed_costs
    cdef const int32_t[::1] choice_numbers
    cdef int width, group, lanes
    cdef int64_t turns, tiles, blocks
    cdef bint has_mixed
    # Of one call:
    cdef const double* after
    cdef double* before
    cdef int32_t* chosen
    cdef double scale
    cdef bint improves

    def __init__(
        self, Event event, Offsets source, Offsets target, costs, mixed, choice_numbers, shape
    ):
        """`costs` are by row, by ride and by choice. `mixed` is any other, with its offsets."""
        self.event, self.source, self.target = event, source, target
        self.row_costs, self.ride_costs, self.choice_costs = costs
        self.has_mixed = mixed is not None
        if self.has_mixed:
            self.mixed_costs, self.mixed = mixed
        self.lanes, self.width, self.group = shape
        self.choice_numbers = np.pad(choice_numbers, (0, self.group), "edge")
        self.turns = (source.choices.shape[0] + self.group - 1) // self.group
        self.tiles = (source.rides.shape[0] + self.width - 1) // self.width
        self.blocks = (target.lines.shape[0] + BLOCK - 1) // BLOCK

    @property
    def room(self):
        """The doubles that each thread needs."""
        return self.lanes * (self.turns * (self.source.lines.shape[0] + 1) + 3 * BLOCK) + 16

    def run(
        self, const double[::1] after, double scale, double[::1] before, int32_t[::1] chosen,
        bint improves, double[:, ::1] rooms,
    ):
        """With `improves`, an entry of `before` is kept unless it is beaten."""
        cdef int thread, threads = rooms.shape[0]
        cdef int64_t done = 0, spent = 0, units = self.tiles * self.blocks
        cdef int64_t share = (units + threads - 1) // threads
        cdef int64_t work = self.lanes * self.turns * (
            self.event.columns.shape[0] // self.blocks + 4 * BLOCK
        )
        cdef int64_t at_once = WORK_PER_ROUND // work + 1
        cdef int64_t[::1] packed = np.full(16 * threads, -1)  # the tile that each thread holds
        self.after, self.scale, self.before, self.improves = &after[0], scale, &before[0], improves
        self.chosen = NULL if chosen is None else &chosen[0]
        with nogil:
            while done < share:
                for thread in prange(threads, num_threads=threads, schedule="static"):
                    self.run_units(
                        thread * share + done,
                        min(thread * share + min(done + at_once, share), units),
                        &rooms[thread, 0],
                        &packed[16 * thread],
                    )
                spend(&spent, work * min(at_once, share))
                done += at_once

    cdef void run_units(
        self, int64_t first, int64_t last, double* room, int64_t* held
    ) noexcept nogil:
        cdef int64_t unit, tile, turn, row, columns = self.source.lines.shape[0]
        cdef double* work = room + (8 - <size_t>room // 8 % 8)  # on a cache line
        cdef double* lane_costs = work + 3 * BLOCK * self.lanes
        cdef double* packed = lane_costs + self.turns * self.lanes
        cdef Rows job
        job.columns, job.weights = &self.event.columns[0], &self.event.weights[0]
        job.best, job.chosen = work, work + BLOCK * self.lanes
        job.more_costs = work + 2 * BLOCK * self.lanes if self.has_mixed else NULL
        for unit in range(first, last):
            tile, row = unit // self.blocks, unit % self.blocks * BLOCK
            if tile != held[0]:
                self.pack(tile, packed, lane_costs)
                held[0] = tile
            job.starts = &self.event.starts[row]
            job.rows = min(BLOCK, self.target.lines.shape[0] - row)
            self.fetch_ahead(tile, row, job.rows)
            for turn in range(self.turns):
                job.turn, job.lane_costs = turn, lane_costs + turn * self.lanes
                job.packed = packed + turn * columns * self.lanes
                if self.has_mixed:
                    self.gather_costs(tile, turn, row, job.rows, <double*>job.more_costs)
                event_rows(&job, self.lanes, self.event.least)
            self.unpack(tile, row, &job)

    cdef inline void fetch_ahead(self, int64_t tile, int64_t first, int64_t rows) noexcept nogil:
        """The places of scattered rows arrive while their sums are taken."""
        cdef int64_t row, place
        for row in range(first, first + rows):
            place = self.target.lines[row] + self.target.rides[tile * self.width]
            prefetch(self.before + place)
            prefetch(self.before + place + 8)
            if self.chosen != NULL:
                prefetch(self.chosen + place)

    cdef inline int64_t ride_of(self, int64_t tile, int lane) noexcept nogil:
        """A lane that is left over repeats the last ride or choice."""
        return min(tile * self.width + lane % self.width, self.source.rides.shape[0] - 1)

    cdef inline int64_t choice_of(self, int64_t turn, int lane) noexcept nogil:
        return min(turn * self.group + lane // self.width, self.source.choices.shape[0] - 1)

    cdef void pack(self, int64_t tile, double* packed, double* lane_costs) noexcept nogil:
        cdef int64_t turn, column, ride, choice, first = 0, columns = self.source.lines.shape[0]
        cdef int64_t places[MOST_LANES]
        cdef int lane, lanes = self.lanes
        cdef double scale = self.scale
        cdef const double* values
        cdef double* target
        while first < columns:  # a few columns through all turns, which read the same cache lines
            for turn in range(self.turns):
                for lane in range(lanes):
                    ride, choice = self.ride_of(tile, lane), self.choice_of(turn, lane)
                    places[lane] = self.source.rides[ride] + self.source.choices[choice]
                    lane_costs[turn * lanes + lane] = (
                        self.ride_costs[ride] + self.choice_costs[choice]
                    )
                for column in range(first, min(first + BLOCK, columns)):
                    values = self.after + self.source.lines[column]
                    target = packed + (turn * columns + column) * lanes
                    for lane in range(lanes):
                        target[lane] = scale * values[places[lane]]
            first += BLOCK

    cdef void gather_costs(
        self, int64_t tile, int64_t turn, int64_t first, int64_t rows, double* costs
    ) noexcept nogil:
        cdef int64_t row, place
        cdef int lane
        for lane in range(self.lanes):
            place = self.mixed.rides[self.ride_of(tile, lane)]
            place += self.mixed.choices[self.choice_of(turn, lane)]
            for row in range(rows):
                costs[row * self.lanes + lane] = self.mixed_costs[
                    place + self.mixed.lines[first + row]
                ]

    cdef void merge_slots(self, const Rows* job) noexcept nogil:
        """Leave each ride's best in its first lane. Of equal choices, the first wins."""
        cdef int64_t row
        cdef int lane, slot, width = self.width, group = self.group
        cdef only_writer best
        cdef only_writer chosen
        cdef double value, rival
        cdef bint wins
        for row in range(job.rows):
            best, chosen = job.best + row * self.lanes, job.chosen + row * self.lanes
            for lane in range(width):
                chosen[lane] *= group
            for slot in range(1, group):
                for lane in range(width):
                    value = best[slot * width + lane]
                    rival = chosen[slot * width + lane] * group + slot
                    wins = (value < best[lane]) | ((value == best[lane]) & (rival < chosen[lane]))
                    chosen[lane] += wins * (rival - chosen[lane])
                    best[lane] = min(value, best[lane])

    cdef void unpack(self, int64_t tile, int64_t first, const Rows* job) noexcept nogil:
        """The inner loop goes along whichever of the rows and the rides lie closer together."""
        cdef int64_t used = min(self.width, self.source.rides.shape[0] - tile * self.width)
        cdef const int64_t* rides = &self.target.rides[tile * self.width]
        cdef const int64_t* lines = &self.target.lines[first]
        cdef const double* costs = &self.row_costs[first]
        cdef int64_t row, lane, lanes = self.lanes
        cdef Output output
        output.values, output.chosen, output.improves = self.before, self.chosen, self.improves
        output.numbers = &self.choice_numbers[0]
        if self.event.least:
            output.numbers = NULL
        if self.group > 1:
            self.merge_slots(job)
        if used > 1 and job.rows > 1 and rides[1] - rides[0] > lines[1] - lines[0]:
            for lane in range(used):
                for row in range(job.rows):
                    store(output, lines[row] + rides[lane], job, row * lanes + lane, costs[row])
            return
        for row in range(job.rows):
            for lane in range(used):
                store(output, lines[row] + rides[lane], job, row * lanes + lane, costs[row])


def merge_outcomes(const int64_t[:, ::1] codes, const double[:, :] chances, int64_t count):
    """A sparse row for each row of outcomes, which are numbers below `count`.

    Returns the rows' lengths, and the outcome and the chance of each entry.
    """
    cdef int64_t row, value, code, start, used = 0
    cdef int64_t[::1] places = np.full(count, -1)
    lengths = np.empty(codes.shape[0], np.int64)
    outcomes, sums = np.empty(codes.size, np.int64), np.empty(codes.size)
    cdef int64_t[::1] length = lengths, outcome = outcomes
    cdef double[::1] total = sums
    with nogil:
        for row in range(codes.shape[0]):
            start = used
            for value in range(codes.shape[1]):
                code = codes[row, value]
                if places[code] >= start:
                    total[places[code]] += chances[row, value]
                elif chances[row, value] > 0:
                    places[code], outcome[used], total[used] = used, code, chances[row, value]
                    used += 1
            length[row] = used - start
    return lengths, outcomes[:used], sums[:used].copy()


def compare_values(const double[::1] values, const double[::1] better, int threads):
    """The least and the greatest rise, and the largest size of a better value."""
    cdef int64_t state, count = values.shape[0]
    cdef int part
    cdef double least, most, largest, rise
    cdef double[:, ::1] found = np.empty((threads, 3))
    for part in prange(threads, nogil=True, num_threads=threads, schedule="static"):
        least, most, largest = INFINITY, -INFINITY, 0
        for state in range(part * count // threads, (part + 1) * count // threads):
            rise = better[state] - values[state]
            least, most = min(least, rise), max(most, rise)
            largest = max(largest, fabs(better[state]))
        found[part, 0], found[part, 1], found[part, 2] = least, most, largest
    return float(np.min(found[:, 0])), float(np.max(found[:, 1])), float(np.max(found[:, 2]))


def move_values(
    double[::1] values, const double[::1] better, double gain, double share, int threads
):
    """Move this share of the way to `better` less the gain."""
    cdef int64_t state
    for state in prange(values.shape[0], nogil=True, num_threads=threads, schedule="static"):
        values[state] += share * (better[state] - gain - values[state])
