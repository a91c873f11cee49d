/* The IMU's side of the life of a pose, on the tracking thread.
 *
 * The window has the best belief, but only at keyframes. This carries it on to each frame, corrects
 * it by the tracked pose, and stands in for the window while there is no map. */
#pragma once

#include "fusion/claim.h"
#include "fusion/sight.h"
#include "inertial/chain.h"
#include "inertial/rest.h"
#include "inertial/world.h"

/* What the belief's anchor is. */
typedef enum {
    ANCHOR_NONE,    /* there is no belief yet */
    ANCHOR_ADRIFT,  /* a pose that only the IMU knows */
    ANCHOR_AT_REST, /* where the camera stands */
    ANCHOR_IN_MAP,  /* a tracked frame */
    ANCHOR_KEYFRAME /* the newest one, so that the window can go on from it */
} Anchor;

typedef struct {
    bool enabled; /* without an IMU, every function leaves everything as it is */
    edso_imu imu;
    ImuNoise noise;
    Readings readings;
    Rest rest;
    int64_t rested_ns; /* when it was last known to stand */
    Belief belief;
    Anchor anchor;
    int64_t anchor_ns;
    Se3 T_anchor_map;
    World world;
    Vec3 last_claimed; /* position */
    double step_s;     /* that the belief made to the frame in hand: zero if it did not get there */
    Reading now;       /* the mean reading at that frame */
    bool heard;        /* whether there was one near it: if not, `now` is an old one */
    bool stalled;      /* its time was that of the frame before */
    double doubted_s;  /* for how long the camera's poses have been passed over */
    Claim claim;
} Fusion;

/* `imu` may be NULL. */
void fusion_init(Fusion *fusion, Arena *arena, const edso_imu *imu, const Pyramid *shape);

/* First, for each frame. `tracking` is whether the last one was found in a map. */
void fusion_advance(Fusion *fusion, int64_t time_ns, const Pyramid *frame, bool tracking);

static inline bool fusion_is_at_rest(const Fusion *fusion) {
    return fusion->anchor == ANCHOR_AT_REST;
}

/* Where the frame should be. `T_guess_map` gives what the IMU does not know. False if that is all.
 */
bool fusion_predict(const Fusion *fusion, const Reference *reference, Se3 T_guess_map,
                    PosePrior *prior);

/* The camera's turn since an earlier frame. False if the gyro does not know it. */
bool fusion_turn_since(const Fusion *fusion, double earlier_s, Mat3 *R_now_then, double *variance);

/* For a frame that was found in the map. False when the two have just fallen out: the fault may be
 * the map's as well as the IMU's, so both should start again. */
bool fusion_see(Fusion *fusion, const Sight *sight);

/* For a frame that has been seen, and is to be a keyframe. */
void fusion_link(const Fusion *fusion, const Sight *sight, InertialLink *link);

/* The window has made a keyframe. */
void fusion_adopt(Fusion *fusion, const Reference *reference);

/* The frame in hand is the newest keyframe of a new map, whose chain starts here. */
void fusion_start_map(Fusion *fusion, const Reference *reference, Chain *chain);

static inline bool fusion_is_in_map(const Fusion *fusion) {
    return fusion->anchor >= ANCHOR_IN_MAP;
}
