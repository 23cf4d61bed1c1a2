# Small loops over doubles, written so that the compiler can vectorise them.
# Long ones go to ext/long_vectors.h, which picks the widest vectors that the processor has.

from libc.stdint cimport int64_t

cdef extern from *:
    """
    #ifdef _MSC_VER
    typedef double* __restrict only_writer;
    #define prefetch(address)
    #else
    typedef double* __restrict__ only_writer;
    #define prefetch(address) __builtin_prefetch(address)
    #endif
    """
    ctypedef double* only_writer
    void prefetch(const void* address) noexcept nogil


cdef extern from "long_vectors.h" nogil:
    enum: LONG_VECTOR
    void long_add_scaled(double*, int64_t, const double*, double) noexcept
    double long_dot(const double*, const double*, int64_t) noexcept


cdef inline void add_scaled(
    only_writer row, int64_t length, const double* source, double weight
) noexcept nogil:
    cdef int64_t index
    if length >= LONG_VECTOR:
        long_add_scaled(row, length, source, weight)
        return
    for index in range(length):
        row[index] += weight * source[index]


cdef inline void add_three(
    only_writer row, int64_t length, const double** source, const double* weight
) noexcept nogil:
    cdef const double* first = source[0]
    cdef const double* second = source[1]
    cdef const double* third = source[2]
    cdef double a = weight[0], b = weight[1], c = weight[2]
    cdef int64_t index
    for index in range(length):
        row[index] += a * first[index] + b * second[index] + c * third[index]


cdef inline double sum_of(const double* values, int64_t length) noexcept nogil:
    cdef double even = 0, odd = values[length - 1] if length & 1 else 0
    cdef int64_t pair
    for pair in range(length >> 1):
        even += values[2 * pair]
        odd += values[2 * pair + 1]
    return even + odd


cdef inline double dot(const double* left, const double* right, int64_t length) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int64_t index = 0
    if length >= LONG_VECTOR:
        return long_dot(left, right, length)
    while index + 4 <= length:
        a += left[index] * right[index]
        b += left[index + 1] * right[index + 1]
        c += left[index + 2] * right[index + 2]
        d += left[index + 3] * right[index + 3]
        index += 4
    while index < length:
        a += left[index] * right[index]
        index += 1
    return (a + c) + (b + d)
