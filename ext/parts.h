/* Loops over `lanes` doubles that are to stay in registers, a vector's PART at a time. */

#include <stdint.h>

/* Compilers keep plain arrays in memory, so the sums are vectors by name. */
#if defined(__GNUC__)
#define IN_PLACE static inline __attribute__((always_inline))
#define EACH_PART _Pragma("GCC unroll 12") for (int part = 0; part < lanes / PART; part++)
#define PART 4
typedef double Part __attribute__((vector_size(8 * PART), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(8 * PART)));
#define PICK(less, yes, no) ((Part)(((Mask)(yes) & (less)) | ((Mask)(no) & ~(less))))
#else
#define IN_PLACE static __forceinline
#define EACH_PART for (int part = 0; part < lanes; part++)
#define PART 1
typedef double Part;
typedef int Mask;
#define PICK(less, yes, no) ((less) ? (yes) : (no))
#endif
