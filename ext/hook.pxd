# How a rule that changes orders plugs into the simulator. It travels in a capsule named "Hook".

from libc.stdint cimport int64_t

# `units` comes with the plain policy's order, and `reorder_points` with those now in force.
# Both may be changed. It returns false if it ran out of memory.
ctypedef bint (*Decide)(
    const void* data, const int64_t* positions, int64_t* units, int64_t* reorder_points
) noexcept nogil

cdef struct Hook:
    Decide decide
    const void* data
