/* The inner loop of ext/events.pyx, for each number of lanes that the registers hold.
   It is compiled for the baseline processor and, on x86, once more for AVX2 with FMA. */

#include "parts.h"

#define MOST_LANES 48

typedef struct {
    const int64_t* starts; /* of the rows of a sparse matrix */
    const int32_t* columns;
    const double* weights;
    const double* packed;     /* by column and lane */
    const double* lane_costs;
    const double* more_costs; /* by row and lane, or NULL */
    double* best;             /* by row and lane */
    double* chosen;           /* the same, for what gave the best */
    int64_t rows;
    double turn;              /* 0 sets the best, and a later one improves it */
} Rows;

IN_PLACE void mean_rows_of(const Rows job, const int lanes) {
    const Part zero = {0}, turn = zero + job.turn;
    for (int64_t row = 0; row < job.rows; row++) {
        Part sums[MOST_LANES / PART];
        Part *best = (Part*)(job.best + row * lanes), *chosen = (Part*)(job.chosen + row * lanes);
        const int64_t end = job.starts[row + 1];
        EACH_PART sums[part] = ((const Part*)job.lane_costs)[part];
        for (int64_t entry = job.starts[row]; entry < end; entry++) {
            const Part* values = (const Part*)(job.packed + (int64_t)job.columns[entry] * lanes);
            const double chance = job.weights[entry];
            EACH_PART sums[part] += chance * values[part];
        }
        if (job.more_costs) {
            EACH_PART sums[part] += ((const Part*)(job.more_costs + row * lanes))[part];
        }
        if (job.turn == 0) {
            EACH_PART best[part] = sums[part], chosen[part] = zero;
            continue;
        }
        EACH_PART {
            const Mask less = sums[part] < best[part];
            chosen[part] = PICK(less, turn, chosen[part]);
            best[part] = PICK(less, sums[part], best[part]);
        }
    }
}

/* Each entry is a choice, and its weight is its cost. */
IN_PLACE void least_rows_of(const Rows job, const int lanes) {
    for (int64_t row = 0; row < job.rows; row++) {
        double* __restrict best = job.best + row * lanes;
        double* __restrict chosen = job.chosen + row * lanes;
        for (int lane = 0; lane < lanes; lane++) best[lane] = INFINITY, chosen[lane] = 0;
        for (int64_t entry = job.starts[row]; entry < job.starts[row + 1]; entry++) {
            const double* values = job.packed + (int64_t)job.columns[entry] * lanes;
            const double cost = job.weights[entry], choice = (double)(entry - job.starts[row]);
            for (int lane = 0; lane < lanes; lane++) {
                const double sum = cost + values[lane], held = best[lane];
                const double mark = sum < held ? choice : 0;
                best[lane] = sum < held ? sum : held;
                chosen[lane] = mark > chosen[lane] ? mark : chosen[lane];
            }
        }
        for (int lane = 0; lane < lanes; lane++)
            best[lane] += job.lane_costs[lane]
                + (job.more_costs ? job.more_costs[row * lanes + lane] : 0);
    }
}

#define LANES_CASE(count) case count: mean_rows_of(*job, count); break;
#define ROWS_FORM(form, attributes)                                                     \
    attributes static void form##_rows(const Rows* job, int lanes, int least) {         \
        if (least) least_rows_of(*job, lanes);                                          \
        else switch (lanes) {                                                           \
            LANES_CASE(4) LANES_CASE(8) LANES_CASE(12) LANES_CASE(16)     \
            LANES_CASE(24) LANES_CASE(32) LANES_CASE(40) LANES_CASE(48)                 \
        }                                                                               \
    }

#if defined(__GNUC__) && defined(__x86_64__) && !defined(MDP_INV_NO_AVX2)
ROWS_FORM(plain, __attribute__((noinline)))
ROWS_FORM(wide, __attribute__((noinline, target("avx2,fma"))))
#define event_rows \
    (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? wide_rows : plain_rows)
#else
ROWS_FORM(event, )
#endif
