/* Self-calibration's passes over pixels. */
#pragma once

#include "math/pinhole.h"
#include "window/patch.h"
#include "window/view.h"

/* Weighted sums over a patch of products of the target's gradient (u, v), one (w) and the residual
 * (r): all that it says of a shift and of a change of its brightness. */
typedef struct {
    float uu, uv, vv, uw, vw, ww, ur, vr, wr;
    float energy;
    float host,
        brightest; /* the weighted sum of the host's intensities, and the target's highest */
} PatchSums;

/* For one node of the chart: where a stored image shows it, and the gains then and now. */
typedef struct {
    float u, v, old_gain, new_gain;
} Redraw;

/* Of the response: what it was lifted by, and what is added to each term. */
typedef struct {
    float old_lift, lift, bend;
} ToneChange;

typedef struct {
    /* False when the patch is out of view, or touches an unusable pixel. */
    bool (*compare)(const Image *target, const Warp *warp, Transfer transfer, const Patch *patch,
                    float inverse_depth, PatchSums *sums);
    /* Fills `cells` cells of a row that is `down` of the way from the nodes `above` to `below`. */
    void (*redraw)(const Image *from, const Redraw *above, const Redraw *below, float down,
                   int cells, const ToneChange *tone, int16_t *to);
    /* The same in place, for nodes that have not moved. */
    void (*relight)(const Redraw *above, const Redraw *below, float down, int cells,
                    const ToneChange *tone, int16_t *row);
} SelfcalKernels;

extern const SelfcalKernels selfcal_kernels_simd, selfcal_kernels_scalar;
