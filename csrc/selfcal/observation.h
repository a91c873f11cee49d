/* One point in one target, differentiated by the correction as well as by the window's unknowns.
 *
 * Views change in the frame of one anchor: a twist on the right of T_cam_anchor, the log gain from
 * the anchor, and that transfer's offset over its gain. The host's derivatives are then just minus
 * the target's. */
#pragma once

#include "selfcal/chart.h"
#include "selfcal/selfcal_kernels.h"
#include "window/window.h"

/* First what moves the patch, and then what changes its brightness. */
enum {
    BY_LENS = 0,
    BY_DEPTH = BY_LENS + LENS_TERMS,
    BY_ONE, /* the residual itself */
    BY_VIEW,
    BY_LIGHT = BY_VIEW + LOG_GAIN,
    BY_SHADE = BY_VIEW + BLOCK,
    BY_LIFT = BY_SHADE + SHADE_TERMS,
    BY_BEND,
    VARIABLES
};

View view_moved(View view, const View *anchor, const double step[BLOCK]);

/* The derivatives of where the target is read, and of the brightness found less that expected. */
typedef struct {
    float u[VARIABLES], v[VARIABLES], light[VARIABLES];
} Derivatives;

/* What all of a host's points share in one target. */
typedef struct {
    Warp warp;
    Transfer transfer;
    float R[3][3], t[3];   /* from the host to the target */
    float R_anchor[3][3];  /* from the anchor to the target */
    float target_place[3]; /* in the anchor's frame */
    Transfer from_anchor;
    float fx, fy, cx, cy;
} Viewpoint;

Viewpoint viewpoint_of(const Window *window, const View *anchor, int host, int target);

/* The calibration at one end of an observation. */
typedef struct {
    Spot spot;
    float white; /* what full scale comes to there */
} End;

static inline End end_at(const Chart *chart, const Correction *applied, float u, float v) {
    Spot spot = chart_at(chart, u, v);
    return (End){spot, 255 * expf(spot.log_gain + spot_shade(&spot, applied))};
}

/* Both ends take their brightness from one mean, the host's and the target's together. Each end's
 * own would share its noise with the residual, and flatten the response to hide it. */
void observation_differentiate(const Viewpoint *viewpoint, const Point *point, const End *host,
                               const End *target, float brightness, Derivatives *J);
