/* What is estimated of one frame, and how intensities carry from one frame to another. */
#pragma once

#include "math/se3.h"

/* How the camera was turning while a frame's rows were read, as twists. */
typedef struct {
    Vec3 rate; /* a second */
    Vec3 skew; /* from the top row to the bottom one, as far as it has been undone */
    bool known;
} Sweep;

typedef struct {
    Se3 T_cam_world;
    double log_gain;      /* ln(t e^a) of paper eq. 4 */
    double offset;        /* b */
    double exposure_us;   /* zero when unknown */
    bool brightness_held; /* the exposure and the response explain the brightness */
    Sweep sweep;
} View;

/* I_target = gain I_host + offset */
typedef struct {
    float gain, offset;
} Transfer;

static inline Transfer view_transfer(const View *target, const View *host) {
    double gain = exp(target->log_gain - host->log_gain);
    return (Transfer){(float)gain, (float)(target->offset - gain * host->offset)};
}

/* The same view with the brightness of another exposure, held if both exposures are believable. */
static inline View view_exposed_for(const View *earlier, double exposure_us) {
    const double LARGEST_STEP = 5; /* as a logarithm: more is a wrong reading */
    View view = *earlier;
    double step = log(exposure_us / earlier->exposure_us);
    view.exposure_us = exposure_us;
    view.brightness_held = fabs(step) < LARGEST_STEP; /* false when either is zero */
    if (view.brightness_held) view.log_gain += step, view.offset *= exp(step);
    return view;
}

/* The share of a patch's mean residual that is taken out of each pixel's. Where the exposure does
 * not explain the brightness, neither does one gain: lamps and shadows shade each patch apart. */
static inline float view_shading(const View *view) {
    const float SHADING = 0.5f;
    return view->brightness_held ? 0 : SHADING;
}

static inline double view_baseline(const View *a, const View *b) {
    return vec3_norm(se3_between(a->T_cam_world, b->T_cam_world).t);
}
