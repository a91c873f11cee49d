/* An active point: a patch of its host keyframe, with one unknown. */
#pragma once

#include "math/scalar.h"
#include "window/patch.h"

/* Of an intensity. Energies are sums of squared intensities, so priors are scaled by it. */
static const float INTENSITY_VARIANCE = 16;

/* Of the scene's inverse depth: a point with a larger standard deviation has no real depth. */
static const float UNKNOWN_DEVIATION = 0.25f;

typedef uint8_t SlotSet; /* a bit for each slot of the window */

static inline SlotSet slot_bit(int slot) { return (SlotSet)(1u << slot); }

typedef enum { DEPTH_MEASURED, DEPTH_OF_GROUND, DEPTH_REMEMBERED, DEPTH_ASSUMED } DepthSource;

typedef struct {
    float inverse_depth, weight;
    DepthSource source;
} DepthPrior;

typedef struct {
    Patch patch;
    float inverse_depth;
    DepthPrior prior;  /* carries the scale where no baseline does; zero otherwise */
    float information; /* the most that its residuals have said of the inverse depth */
    float energy;      /* in the last target that it was evaluated in */
    uint32_t id;
    SlotSet targets; /* where it has a residual */
    SlotSet visible; /* where the last evaluation found it in the image */
    SlotSet inliers; /* and under the outlier threshold */
} Point;

static inline DepthPrior depth_prior(float inverse_depth, float deviation, DepthSource source) {
    return (DepthPrior){inverse_depth, INTENSITY_VARIANCE / square(deviation), source};
}

/* Whether residuals, and not only a prior, have fixed its inverse depth to `deviation`. */
static inline bool point_is_measured(const Point *point, float deviation) {
    return point->information * square(deviation) > INTENSITY_VARIANCE;
}
