/* Two loops, compiled for the baseline processor and, on x86, once more for AVX2.
   Both forms add in the same order and neither fuses a product, so their results are the same. */

#include <stdint.h>

#define LONG_VECTOR 40

#define LONG_LOOPS(form, attributes)                                                           \
    attributes static void form##_add_scaled(                                                  \
        double* __restrict row, int64_t length, const double* source, double weight) {         \
        for (int64_t index = 0; index < length; index++) row[index] += weight * source[index]; \
    }                                                                                          \
    attributes static double form##_dot(const double* left, const double* right, int64_t n) {  \
        double sums[16] = {0}, total = 0;                                                      \
        int64_t index = 0;                                                                     \
        for (; index + 16 <= n; index += 16)                                                   \
            for (int lane = 0; lane < 16; lane++)                                              \
                sums[lane] += left[index + lane] * right[index + lane];                        \
        for (; index < n; index++) total += left[index] * right[index];                        \
        for (int lane = 0; lane < 4; lane++)                                                   \
            total += (sums[lane] + sums[lane + 4]) + (sums[lane + 8] + sums[lane + 12]);       \
        return total;                                                                          \
    }

#if defined(__GNUC__) && defined(__x86_64__) && !defined(MDP_INV_NO_AVX2)
LONG_LOOPS(plain, __attribute__((noinline, unused)))
LONG_LOOPS(wide, __attribute__((noinline, unused, target("avx2"))))
#define long_add_scaled (__builtin_cpu_supports("avx2") ? wide_add_scaled : plain_add_scaled)
#define long_dot (__builtin_cpu_supports("avx2") ? wide_dot : plain_dot)
#else
LONG_LOOPS(long, )
#endif
