/* What the estimator keeps from one frame to the next. */
#pragma once

#include "estimator/fusion.h"
#include "estimator/phase.h"
#include "mapping/mapping.h"
#include "shutter/shutter.h"
#include "startup/start_up.h"
#include "tracking/follower.h"
#include "tracking/health.h"
#include "tracking/scale_watch.h"
#include "tracking/tracker.h"

/* What the start-up's first frame was, and so what a map that starts from it is. */
typedef enum { WATCHING_FROM_A_GUESS, WATCHING_FROM_A_POSE } Watching;

typedef struct {
    TrackedFrame frame; /* the caller fills its pyramid */
    Reference reference;
    Reference older; /* another keyframe of the window, tried while tracking is lost */
    Tracker tracker;
    Shutter shutter;
    Follower follower;
    StartUp start_up;
    FirstMap first_map;
    Mapping mapping;
    Fusion fusion;
    Motion motion;
    Health health;
    FrameClock clock;
    double exposure_us; /* of the frame in hand */
    Stopwatch watch;
    bool response_known;
    Phase phase;
    Watching watching;
    bool map_stepped; /* with the frame in hand */
    uint32_t resets;  /* steps of the published world */
    uint32_t misses;  /* frames since the last believed one */
    uint64_t keyframes;
    CameraWatch camera;
    ScaleWatch scale;
    bool recalibrated;   /* the map has a correction that the frames do not have yet */
    float keyframe_need; /* of the last believed frame */
} Estimator;

/* In a loss, frames take turns to search the old map and to solve for a new one. */
static inline bool is_turn_of_old_map(const Estimator *estimator) {
    return estimator->phase == PHASE_SEARCHING && estimator->misses % 2;
}

static inline bool estimator_has_map(const Estimator *estimator) {
    return estimator->phase == PHASE_TRACKING || estimator->phase == PHASE_SEARCHING;
}
