"""Tables that draw a customer in constant time."""

import numpy as np

from libc.stdint cimport int64_t
from stock_point cimport Column

COLUMN = np.dtype([("threshold", "f8"), ("item", "i4", 2), ("size", "i4", 2)])


def alias_table(const double[::1] weights, const int64_t[::1] items, const int64_t[::1] sizes):
    """Vose's construction of a table that draws an (item, size) in constant time."""
    cdef int64_t count = weights.shape[0], index, small, large, smalls = 0, larges = count
    cdef double[::1] share = np.multiply(weights, count / np.sum(weights))
    cdef int64_t[::1] stack = np.empty(count, np.int64)
    table = np.empty(count, COLUMN)
    cdef Column[::1] columns = table
    with nogil:
        for index in range(count):
            columns[index].threshold = 1
            columns[index].item[0] = columns[index].item[1] = <int>items[index]
            columns[index].size[0] = columns[index].size[1] = <int>sizes[index]
            if share[index] < 1:
                stack[smalls] = index
                smalls += 1
            else:
                larges -= 1
                stack[larges] = index
        while smalls > 0 and larges < count:
            small, large = stack[smalls - 1], stack[larges]
            columns[small].threshold = share[small]
            columns[small].item[1], columns[small].size[1] = <int>items[large], <int>sizes[large]
            share[large] -= 1 - share[small]
            if share[large] < 1:
                stack[smalls - 1] = large
                larges += 1
            else:
                smalls -= 1
    return table
