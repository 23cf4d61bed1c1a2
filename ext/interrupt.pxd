# Lets a kernel that has released the GIL answer Ctrl-C.

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t

cdef enum:
    WORK_BETWEEN_CHECKS = 1 << 22  # a few milliseconds


cdef inline int spend(int64_t* spent, int64_t work) except -1 nogil:
    spent[0] += work
    if spent[0] >= WORK_BETWEEN_CHECKS:
        spent[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0
