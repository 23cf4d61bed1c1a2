"""One item's share of the family's total demand, until that total reaches a threshold."""

import numpy as np

from interrupt cimport spend
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset
from vectors cimport add_scaled


def visits_by_share(
    const int64_t[::1] sizes,
    const double[::1] own,
    const double[::1] others,
    const int64_t[::1] thresholds,
    double[:, ::1] ring,
    double[:, ::1] visits,
):
    """For each threshold, ascending: the visits to each number of the item's own units.

    The family's next demand has each of `sizes` with the chances `own`, if it is this item's,
    and `others` if not. `ring` has one more row than the largest size below the last threshold.
    """
    cdef int64_t total, term, size, length, done = 0, spent = 0
    cdef int64_t width = ring.shape[1], layers = ring.shape[0]
    cdef double[::1] sums = np.zeros(width)
    cdef double* row
    cdef const double* source
    with nogil:
        for total in range(thresholds[thresholds.shape[0] - 1]):
            row, length = &ring[total % layers, 0], min(total + 1, width)
            memset(row, 0, length * sizeof(double))
            row[0] = total == 0
            for term in range(sizes.shape[0]):
                size = sizes[term]
                if size > total:
                    break
                source = &ring[(total - size) % layers, 0]
                if others[term] > 0:
                    add_scaled(row, min(total - size + 1, width), source, others[term])
                if own[term] > 0 and size < length:
                    add_scaled(row + size, length - size, source, own[term])
                spend(&spent, length)
            for term in range(length):
                row[term] = row[term] if row[term] > 1e-200 else 0  # subnormals are very slow
                sums[term] += row[term]
            if thresholds[done] == total + 1:
                memcpy(&visits[done, 0], &sums[0], width * sizeof(double))
                done += 1
