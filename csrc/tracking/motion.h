/* The camera's last believed view and its velocity, in real time and not in frames. */
#pragma once

#include "window/view.h"

static const double LONGEST_COAST_S = 1.5;

typedef struct {
    View last;
    double time_s;
    double step_s; /* the last one; zero while the velocity is only the start-up's long average */
    /* Twists a second, on the left of T_cam_world. */
    double latest[6];   /* over the last step: it predicts the next frame */
    double smoothed[6]; /* without the vibration: it is published, and carries over a gap */
    double turn_rate;   /* the fastest of late */
    /* Where the camera has been followed to since, without a map, and for how long. */
    Se3 T_followed_last;
    double followed_s;
} Motion;

/* From a map's first two views. */
void motion_start(Motion *motion, const View *first, double first_time_s, const View *view,
                  double time_s);
void motion_update(Motion *motion, const View *view, double time_s);

/* A pose that is not believed, but better than the prediction. `step_s` is since the one before. */
void motion_follow(Motion *motion, Se3 T_cam_world, double time_s, double step_s);

static inline bool motion_is_fresh(const Motion *motion, double time_s) {
    return time_s - motion->time_s < LONGEST_COAST_S;
}

/* T_cam_world. Unless followed, it stops changing LONGEST_COAST_S after the last update. */
Se3 motion_predict(const Motion *motion, double time_s);

/* The twist's turn a second. Zero when none has been measured of late. */
Vec3 motion_rate(const Motion *motion, double time_s);

/* The supervisor: whether a drone can have got there since. False for NaN. */
bool motion_allows(const Motion *motion, const View *view, double time_s,
                   float scene_inverse_depth);
