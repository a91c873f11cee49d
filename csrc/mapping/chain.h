/* The inertial terms of the window.
 *
 * No inertial variable touches a depth, and the terms are all but linear in them. So they are
 * eliminated once, as each keyframe comes, and not in every iteration. The joint prior is kept as
 * two factors: an energy over the poses, which is added to the window's prior, and the newest
 * keyframe's velocity, biases, scale and gravity as a Gaussian whose mean follows the poses. */
#pragma once

#include "filter/anchor.h"
#include "filter/update.h"
#include "window/window.h"

/* What the aids have said since the keyframe before, pooled. A variance of zero is nothing. */
typedef struct {
    Estimate scale, height; /* the latter at that keyframe */
    bool height_is_new;
} AidsHeard;

/* What a new keyframe brings from the tracking thread. */
typedef struct {
    enum {
        LINK_NONE,
        LINK_BY_READINGS, /* to the keyframe before it: `sums`, `pose` for its covariance, and
                             `roughness` */
        LINK_AFRESH       /* `filter`, which has heard of every frame since */
    } kind;
    Preintegration sums;
    MapPose pose;
    double roughness[6][6]; /* of the keyframe against the IMU, on its own axes */
    double scale_weight;    /* of what those say of the scale */
    AidsHeard aids;
    Filter filter;
    double scale_drift; /* by what share the map's unit may have changed on the way */
} InertialLink;

typedef struct {
    bool active;
    Filter filter;            /* anchored at the newest keyframe */
    double deltas[DIMENSION]; /* of the window, that its mean goes with */
    double by_deltas[STATES][DIMENSION];
} Chain;

/* Starts again from a filter whose anchor is the newest keyframe. */
void chain_restart(Chain *chain, const Filter *filter);

/* For a keyframe that has just been added, before the window is optimised. */
void chain_link(Chain *chain, Window *window, const InertialLink *link);

/* Moves the filter's mean with the poses. */
void chain_follow(Chain *chain, const Window *window);

/* For a keyframe that is about to be marginalised from the window's prior. */
void chain_release(Chain *chain, const Window *window, int slot);
