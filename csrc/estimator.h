/* The life of a pose: starting a map, tracking in it, coasting, resuming and starting again. */
#pragma once

#include "frontend/frame_clock.h"
#include "frontend/health.h"
#include "frontend/mapping.h"
#include "frontend/tracker.h"
#include "startup/start_up.h"

typedef struct {
    TrackedFrame frame; /* the caller fills its pyramid */
    Reference reference;
    Reference older; /* another keyframe of the window, tried while tracking is lost */
    Tracker tracker;
    StartUp start_up;
    Mapping mapping;
    Motion motion;
    Health health;
    FrameClock clock;
    double exposure_us; /* of the frame in hand */
    Stopwatch watch;
    bool response_known;
    bool has_map;
    bool has_pose;               /* ever */
    bool watched_since_tracking; /* the start-up's first frame was a believed one */
    uint32_t resets;
    uint32_t misses; /* frames since the last believed one */
    uint64_t keyframes;
    uint64_t fingerprint; /* of the last frame */
    bool repeated;        /* it was the same as the one before */
    double doubt_until_s; /* of the scale, after depths were assumed */
    float keyframe_need;  /* of the last believed frame */
} Estimator;

/* False when there is no memory or no thread. Then there is nothing to stop. */
bool estimator_init(Estimator *estimator, Arena *arena, const edso_camera *camera,
                    const edso_settings *settings);
void estimator_stop(Estimator *estimator);

/* For the frame in `estimator->frame.pyramid`. `exposure_us` is zero when unknown. */
edso_pose estimator_step(Estimator *estimator, int64_t time_ns, double exposure_us);
