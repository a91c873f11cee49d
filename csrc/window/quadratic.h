/* An energy over the keyframes, to second order: [x 1] M [x 1]^T.
 *
 * Variables come in blocks of eight. The first block holds only the constant one, so
 * that the gradient is a row of M and takes part in every elimination. Each further block is a slot
 * of the window: a twist applied on the left of T_cam_world, the log gain and the offset. */
#pragma once

#include <stdbool.h>

enum {
    MAX_SLOTS = 8,
    BLOCK = 8,
    DIMENSION = BLOCK * (1 + MAX_SLOTS),
    ONE = 0,      /* the index of the constant */
    LOG_GAIN = 6, /* within a slot's block */
    OFFSET = 7,
};

static inline int block_of(int slot) { return BLOCK * (1 + slot); }

typedef struct {
    double m[DIMENSION][DIMENSION]; /* symmetric */
} Quadratic;

/* Adds weight (x_i - mean)^2. */
void quadratic_add_prior(Quadratic *energy, int i, double mean, double weight);

/* Adds weight (row . [x 1])^2, up to a constant. */
void quadratic_add_square(Quadratic *energy, const double row[DIMENSION], double weight);

/* Adds term(origin + x), up to a constant. origin[ONE] is zero. */
void quadratic_add(Quadratic *restrict energy, const Quadratic *restrict term,
                   const double origin[DIMENSION]);

/* Minimises over one slot's variables (paper eq. 17, 18), and clears them for the next keyframe. */
void quadratic_marginalise(Quadratic *energy, int slot);

/* The x that minimises it, with x[ONE] = 1 and zero for variables that it does not depend on.
 * Destroys `energy`. False when there is no minimum. */
bool quadratic_minimise(Quadratic *energy, double x[DIMENSION]);
