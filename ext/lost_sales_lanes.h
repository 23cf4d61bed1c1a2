/* The inner loop of ext/lost_sales.pyx, for the baseline processor and, on x86, for AVX2.
   Neither form fuses a product, so their results are the same. */

#include "parts.h"

#define LANES 16 /* values of x + q; half as many take a quarter longer, and more gain little */

typedef struct {
    const double* later; /* V along a row */
    const double* tails; /* P(D >= x), but 0 for x from -LANES to 0 */
    double* best;        /* by q and lane */
    double* chosen;      /* the same, for what gave the best; NULL if that is not wanted */
    int64_t room, first, sizes;
    double order_cost, units;
} Offer;

/* Offer W(x, q) for every q below `sizes`, with x + q from `first` on. */
IN_PLACE void offer_of(const Offer job, const int lanes) {
    const Part zero = {0}, units = zero + job.units;
    const int64_t last = (job.first + lanes < job.room ? job.first + lanes : job.room) - 1;
    double start[LANES];
    Part worth[LANES / PART];
    for (int lane = 0; lane < lanes; lane++)
        start[lane] = job.first + lane <= last ? job.later[job.first + lane] : INFINITY;
    EACH_PART worth[part] = ((const Part*)start)[part] + job.order_cost;
    for (int64_t coming = last; coming >= 0; coming--) {
        const double drop = job.later[coming] - job.later[coming + (coming < last)];
        EACH_PART worth[part] += drop * ((const Part*)(job.tails + job.first - coming))[part];
        if (coming >= job.sizes) continue;
        Part* best = (Part*)job.best + coming * (lanes / PART);
        if (!job.chosen) {
            EACH_PART best[part] = PICK(worth[part] < best[part], worth[part], best[part]);
            continue;
        }
        Part* chosen = (Part*)job.chosen + coming * (lanes / PART);
        EACH_PART { /* a tie, up to rounding, goes to the smaller order */
            const Part size = PICK(worth[part] < zero, -worth[part], worth[part]);
            const Mask less = worth[part] < best[part] - 1e-12 * size;
            chosen[part] = PICK(less, units, chosen[part]);
            best[part] = PICK(less, worth[part], best[part]);
        }
    }
}

static void plain_offer(const Offer* job) { offer_of(*job, LANES); }
#if defined(__GNUC__) && defined(__x86_64__) && !defined(MDP_INV_NO_AVX2)
__attribute__((target("avx2"))) static void wide_offer(const Offer* job) { offer_of(*job, LANES); }
#define offer (__builtin_cpu_supports("avx2") ? wide_offer : plain_offer)
#else
#define offer plain_offer
#endif
