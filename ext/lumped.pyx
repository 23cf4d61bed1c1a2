"""Sweeps over the joint chain of a can-order policy, with identical items lumped.

A group's state is its items' depths in ascending order, d₀ ≤ d₁ ≤ ..., and has the rank
Σ C(dⱼ + j, j + 1). A demand raises the rank, so one pass by rank covers an order cycle. Vectors
live on the kept states, where every item is above its c. Those are each group's lowest ranks.
"""

import numpy as np

from interrupt cimport spend
from libc.stdint cimport int64_t
from libc.string cimport memset


cdef struct Group:
    int64_t members
    int64_t extent
    int64_t join_depth  # depths below this do not join an order
    int64_t depth_of_S
    int64_t stride
    int64_t kept_stride
    int64_t offset  # of this group in arrays that run over the depths of all groups
    int64_t count  # of demand sizes
    const int64_t* sizes
    const double* chances  # for one member, of being the family's next demand
    const double* triggers  # by depth: the chance that the next demand triggers an order here
    const int64_t* ranks  # C(d + j, j + 1) by j, then d
    int64_t* depths  # the current state


cdef inline int64_t rank_of(const Group* group, int64_t member, int64_t depth) noexcept nogil:
    return group.ranks[member * group.extent + depth]


cdef inline int64_t rise(const Group* group, int64_t member, int64_t depth) noexcept nogil:
    """How much the rank rises when this member falls to this depth."""
    cdef int64_t change = -rank_of(group, member, group.depths[member]), passed
    while member + 1 < group.members and group.depths[member + 1] < depth:
        passed = group.depths[member + 1]
        change += rank_of(group, member, passed) - rank_of(group, member + 1, passed)
        member += 1
    return change + rank_of(group, member, depth)


cdef inline int64_t rank_after_order(const Group* group, int64_t trigger) noexcept nogil:
    """The members that join go to S, and so does the member `trigger`, if there is one."""
    cdef int64_t member, depth, rank = 0, slot = 0, joining = 0
    for member in range(group.members):
        joining += group.depths[member] >= group.join_depth or member == trigger
    for member in range(group.members):
        depth = group.depths[member]
        if depth < group.join_depth and member != trigger:
            while joining and depth >= group.depth_of_S:
                rank += rank_of(group, slot, group.depth_of_S)
                slot, joining = slot + 1, joining - 1
            rank += rank_of(group, slot, depth)
            slot += 1
    for slot in range(group.members - joining, group.members):
        rank += rank_of(group, slot, group.depth_of_S)
    return rank


cdef inline bint step_up(Group* group) noexcept nogil:
    """Move to the next rank. Returns False on going round to the first."""
    cdef int64_t member = 0
    cdef int64_t* depths = group.depths
    while member + 1 < group.members and depths[member] == depths[member + 1]:
        depths[member] = 0
        member += 1
    depths[member] = (depths[member] + 1) % group.extent
    return depths[member] > 0


cdef inline bint step_down(Group* group) noexcept nogil:
    cdef int64_t member = 0, lower, depth = group.extent - 1
    while member < group.members and group.depths[member] == 0:
        member += 1
    if member < group.members:
        group.depths[member] = depth = group.depths[member] - 1
    for lower in range(member):
        group.depths[lower] = depth
    return member < group.members


cdef class Multisets:
    cdef Group* groups
    cdef object storage  # keeps the arrays that `groups` points to alive
    cdef int64_t size, state_work, spent

    def __init__(self, axes, ranks, strides, kept_strides):
        """Each axis is as in ext/joint.pyx, and describes any one member of its group."""
        cdef const int64_t[::1] sizes
        cdef const int64_t[:, ::1] table
        cdef const double[::1] chances, triggers
        cdef int64_t[::1] depths
        cdef int64_t index, offset = 0
        cdef unsigned char[::1] room = np.zeros(len(axes) * sizeof(Group), np.uint8)
        self.storage, self.groups, self.size = [axes, ranks, room], <Group*>&room[0], len(axes)
        for index, axis in enumerate(axes):
            sizes, chances, triggers, table = axis.sizes, axis.chances, axis.triggers, ranks[index]
            depths = np.zeros(table.shape[0], np.int64)
            self.storage.append(depths)
            self.groups[index] = Group(
                table.shape[0], axis.extent, axis.join_depth, axis.depth_of_S, strides[index],
                kept_strides[index], offset, sizes.shape[0], &sizes[0], &chances[0],
                &triggers[0], &table[0, 0], &depths[0],
            )
            offset += axis.extent
            self.state_work += 4 * table.shape[0] * (sizes.shape[0] + 1)

    cdef int64_t after_order(self, const Group* source, int64_t trigger) noexcept nogil:
        cdef int64_t index, place = 0
        cdef const Group* group
        for index in range(self.size):
            group = self.groups + index
            place += group.kept_stride * rank_after_order(group, trigger if group == source else -1)
        return place

    cdef inline bint is_kept(self) noexcept nogil:
        cdef int64_t index
        cdef const Group* group
        for index in range(self.size):
            group = self.groups + index
            if group.depths[group.members - 1] >= group.join_depth:
                return False
        return True

    cdef void rewind(self) noexcept nogil:
        cdef int64_t index
        for index in range(self.size):
            memset(self.groups[index].depths, 0, self.groups[index].members * sizeof(int64_t))

    def forward(
        self,
        const double[::1] start,
        double[::1] end,
        double[::1] work,
        double[::1] marginals=None,
    ):
        """Carry a law on the kept states through one cycle into `end`.

        `work` gets the visits to each state, and `marginals` their sums by group and depth.
        """
        cdef int64_t state, index, member, first, depth, term, step, kept = 0
        cdef bint wants_marginals = marginals is not None
        cdef const Group* group
        cdef double visits, alike
        with nogil:
            memset(&end[0], 0, end.shape[0] * sizeof(double))
            memset(&work[0], 0, work.shape[0] * sizeof(double))
            self.rewind()
            for state in range(work.shape[0]):
                if self.is_kept():
                    work[state] += start[kept]
                    kept += 1
                visits = work[state]
                for index in range(self.size if visits != 0 else 0):
                    group, first = self.groups + index, 0
                    for member in range(group.members):
                        depth = group.depths[member]
                        if member + 1 < group.members and group.depths[member + 1] == depth:
                            continue
                        alike, first = visits * (member + 1 - first), member + 1
                        for term in range(group.count):
                            if depth + group.sizes[term] >= group.extent:
                                break
                            step = group.stride * rise(group, member, depth + group.sizes[term])
                            work[state + step] += alike * group.chances[term]
                        if group.triggers[depth] > 0:
                            end[self.after_order(group, member)] += alike * group.triggers[depth]
                        if wants_marginals:
                            marginals[group.offset + depth] += alike
                index = self.size - 1
                while index >= 0 and not step_up(self.groups + index):
                    index -= 1
                spend(&self.spent, self.state_work)

    def backward(
        self,
        const double[::1] end,
        double[::1] start,
        double[::1] work,
        const double[::1] step_costs=None,
    ):
        """Carry values on the kept states back through one cycle into `start`.

        Each member pays `step_costs`, by group and height above s, at each demand. `work` gets
        all values.
        """
        cdef int64_t state, index, member, first, depth, height, term, step, kept = start.shape[0]
        cdef bint has_costs = step_costs is not None
        cdef const Group* group
        cdef double value, each
        with nogil:
            self.rewind()
            for state in range(work.shape[0] - 1, -1, -1):
                index = self.size - 1
                while index >= 0 and not step_down(self.groups + index):
                    index -= 1
                value = 0
                for index in range(self.size):
                    group, first = self.groups + index, 0
                    for member in range(group.members):
                        depth = group.depths[member]
                        if member + 1 < group.members and group.depths[member + 1] == depth:
                            continue
                        height = group.extent - 1 - depth
                        each = step_costs[group.offset + height] if has_costs else 0
                        for term in range(group.count):
                            if depth + group.sizes[term] >= group.extent:
                                break
                            step = group.stride * rise(group, member, depth + group.sizes[term])
                            each += group.chances[term] * work[state + step]
                        if group.triggers[depth] > 0:
                            each += group.triggers[depth] * end[self.after_order(group, member)]
                        value += each * (member + 1 - first)
                        first = member + 1
                work[state] = value
                if self.is_kept():
                    kept -= 1
                    start[kept] = value
                spend(&self.spent, self.state_work)
