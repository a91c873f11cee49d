#include "sensors/camera_watch.h"

#include "sensors/time_scales.h"

static const float STILL_PIXELS = 0.3f; /* to have stopped, and twice that to have moved again */
/* Nothing that flies keeps its rate as steady as this, once vibration is taken out. */
static const double CALM_RATE = 0.008;

void camera_watch_repeats(CameraWatch *watch, const Pyramid *frame) {
    uint64_t fingerprint = pyramid_fingerprint(frame);
    bool repeats = fingerprint == watch->fingerprint;
    watch->is_real |= watch->fingerprint && !repeats;
    watch->repeats = repeats ? watch->repeats + 1 : 0;
    watch->fingerprint = fingerprint;
}

bool camera_is_still(const CameraWatch *watch) { return watch->stillness.still_s > NOTICE_S; }

void camera_watch_stillness(CameraWatch *watch, const Pyramid *frame, double step_s, Vec3 rate) {
    float pixels = STILL_PIXELS * (1 + camera_is_still(watch));
    stillness_watch(&watch->stillness, frame, step_s, pixels);
    watch->stuck &= camera_is_still(watch);

    watch->rate = vec3_lerp(watch->rate, rate, fmin(step_s / BRIEF_S, 1));
    watch->old_rate = vec3_lerp(watch->old_rate, watch->rate, fmin(step_s / TRIAL_S, 1));
    bool calm = vec3_norm(vec3_sub(watch->rate, watch->old_rate)) < CALM_RATE;
    watch->calm_s = calm ? watch->calm_s + step_s : 0;
}

void camera_declare_stuck(CameraWatch *watch) {
    watch->stuck = watch->is_real = true;
    watch->calm_s = 0;
}
