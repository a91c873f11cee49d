#include "tracking/motion.h"

static const double SMOOTHING_S = 0.06;
static const double LATEST_HOLDS_S = 0.11;
static const double TURN_MEMORY_S = 0.3; /* a keyframe from the turn is still in use */
/* How far from both the prediction and the last pose a new one may be, growing with time. */
static const double JUMP_RADIANS = 0.2, JUMP_RADIANS_A_SECOND = 12;
static const double JUMP_DEPTHS = 0.15, JUMP_DEPTHS_A_SECOND = 3;

void motion_start(Motion *motion, const View *first, double first_time_s, const View *view,
                  double time_s) {
    *motion = (Motion){.last = *first, .time_s = first_time_s};
    motion_update(motion, view, time_s);
    motion->step_s = 0;
}

/* Of the twists' entries from `first` on. */
static void measure_velocity(Motion *motion, Se3 T_now_before, double elapsed_s, int first) {
    double step[6], share = motion->step_s > 0 ? 1 - exp(-elapsed_s / SMOOTHING_S) : 1;
    se3_log(T_now_before, step);
    for (int i = first; i < 6; i++) {
        motion->latest[i] = step[i] / elapsed_s;
        motion->smoothed[i] += share * (motion->latest[i] - motion->smoothed[i]);
    }
    motion->turn_rate = fmax(vec3_norm(vec3_load(motion->latest + 3)),
                             motion->turn_rate * exp(-elapsed_s / TURN_MEMORY_S));
}

void motion_update(Motion *motion, const View *view, double time_s) {
    /* Two frames stamped almost together were not taken so, and must not give a wild velocity. */
    double elapsed_s = fmax(time_s - motion->time_s, 0.6 * fmin(motion->step_s, 0.05));
    /* What was followed is newer than an average over the loss. */
    if (motion->followed_s == 0)
        measure_velocity(motion, se3_between(view->T_cam_world, motion->last.T_cam_world),
                         elapsed_s, 0);
    motion->last = *view;
    motion->time_s = time_s;
    motion->step_s = elapsed_s;
    motion->followed_s = 0;
}

void motion_follow(Motion *motion, Se3 T_cam_world, double time_s, double step_s) {
    Se3 T_now_before = se3_between(T_cam_world, motion_predict(motion, time_s - step_s));
    measure_velocity(motion, T_now_before, step_s, 3);
    motion->T_followed_last = se3_normalised(se3_between(T_cam_world, motion->last.T_cam_world));
    motion->followed_s = time_s - motion->time_s;
}

Se3 motion_predict(const Motion *motion, double time_s) {
    double elapsed_s = time_s - motion->time_s - motion->followed_s, step[6];
    for (int i = 0; i < 6; i++) {
        double longest_s = i < 3 ? fmax(LONGEST_COAST_S - motion->followed_s, 0) : LONGEST_COAST_S;
        double coast_s = fmin(elapsed_s, longest_s), early_s = fmin(coast_s, LATEST_HOLDS_S);
        step[i] = motion->latest[i] * early_s + motion->smoothed[i] * (coast_s - early_s);
    }
    Se3 from = motion->last.T_cam_world;
    return se3_mul(se3_exp(step),
                   motion->followed_s ? se3_mul(motion->T_followed_last, from) : from);
}

Vec3 motion_rate(const Motion *motion, double time_s) {
    bool is_recent = time_s - motion->time_s - motion->followed_s < LATEST_HOLDS_S;
    return vec3_scale(vec3_load(motion->latest + 3), is_recent);
}

bool motion_allows(const Motion *motion, const View *view, double time_s,
                   float scene_inverse_depth) {
    double elapsed_s = time_s - motion->time_s;
    Se3 jump = se3_between(view->T_cam_world, motion_predict(motion, time_s));
    Se3 move = se3_between(view->T_cam_world, motion->last.T_cam_world);
    double depths = fmin(vec3_norm(jump.t), vec3_norm(move.t)) * scene_inverse_depth;
    double radians = fmin(vec3_norm(so3_log(jump.R)), vec3_norm(so3_log(move.R)));
    return se3_is_finite(view->T_cam_world) && isfinite(view->log_gain + view->offset) &&
           radians < JUMP_RADIANS + JUMP_RADIANS_A_SECOND * elapsed_s &&
           depths < JUMP_DEPTHS + JUMP_DEPTHS_A_SECOND * elapsed_s;
}
