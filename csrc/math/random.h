/* A seeded generator with its state in the caller's hands, so that runs repeat. */
#pragma once

#include <stdint.h>

/* In [0, 1). Knuth's 64-bit linear congruential generator; any state is a valid seed. */
static inline double random_unit(uint64_t *state) {
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (double)(*state >> 11) * 0x1p-53;
}

static inline double random_between(uint64_t *state, double low, double high) {
    return low + (high - low) * random_unit(state);
}

static inline int random_below(uint64_t *state, int count) {
    return (int)(count * random_unit(state));
}
