/* The inertial terms of the window.
 *
 * No inertial variable touches a depth, and the terms are all but linear in them. So they are
 * eliminated once, as each keyframe comes, and not in every iteration. The joint prior is kept as
 * two factors: an energy over the poses, which is added to the window's prior, and the newest
 * keyframe's velocity, biases, scale and gravity as a Gaussian whose mean follows the poses. */
#pragma once

#include "inertial/correction.h"
#include "window/window.h"

/* What a new keyframe brings from the tracking thread. */
typedef struct {
    enum {
        LINK_NONE,
        LINK_BY_READINGS, /* to the keyframe before it: `sums`, and `fix` for its covariance */
        LINK_AFRESH       /* `belief`, which has heard of every frame since */
    } kind;
    Preintegration sums;
    Fix fix;
    Belief belief;
    double scale_drift; /* by what share the map's unit may have changed on the way */
} InertialLink;

typedef struct {
    bool active;
    Belief belief;            /* anchored at the newest keyframe */
    double deltas[DIMENSION]; /* of the window, that its mean goes with */
    double by_deltas[STATES][DIMENSION];
} Chain;

/* Starts again from a belief whose anchor is the newest keyframe. */
void chain_restart(Chain *chain, const Belief *belief);

/* For a keyframe that has just been added, before the window is optimised. */
void chain_link(Chain *chain, Window *window, const InertialLink *link);

/* Moves the belief's mean with the poses. */
void chain_follow(Chain *chain, const Window *window);

/* For a keyframe that is about to be marginalised from the window's prior. */
void chain_release(Chain *chain, const Window *window, int slot);
