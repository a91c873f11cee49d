#include "estimator/standing.h"

#include "aids/rest.h"
#include "estimator/hearing.h"
#include "estimator/remedies.h"

/* A stuck camera is believed again once the gyro is calm and the filter allows that the vehicle
 * stands. After so long a calm, it is the filter that is wrong. */
static const double CALM_BEYOND_DOUBT_S = 10;

static void hear_rest(Fusion *f, CameraWatch *camera) {
    if (camera_is_still(camera) && !camera_is_frozen(camera)) {
        Measurement unmoved = rest_unmoved(&f->course.filter, f->imu.sight_noise.roughness.flex);
        hear_camera(f, camera, &unmoved);
        return;
    }
    /* A lift-off looks like rest at first. */
    f->rested_ns = f->dispute.older.filter.time_ns;
    take_back(f);
    dispute_blame(&f->dispute, BLAME_NOBODY);
}

static void try_to_rest(Fusion *f, CameraWatch *camera) {
    if (camera->stuck && camera->calm_s < STRETCH_S) return;
    if (camera->stuck && camera->calm_s > CALM_BEYOND_DOUBT_S)
        restart_filter(f, f->course.filter.mean.errors.time_offset_s);
    Measurement stopped = rest_stopped(&f->course.filter);
    if (!hear_once(f, &stopped, true)) {
        if (!camera->stuck) camera_declare_stuck(camera);
        return;
    }
    camera->stuck = false, f->dispute.doubt = 0;
    course_reanchor(&f->course, ANCHOR_AT_REST, se3_identity());
    dispute_begin_at(&f->dispute, &f->course);
}

void standing_watch(Fusion *f, CameraWatch *camera, bool tracking) {
    bool stands = !tracking && camera->stillness.still_s > 0 && !camera_is_frozen(camera);
    if (fusion_is_at_rest(f))
        hear_rest(f, camera);
    else if (!tracking && camera_is_still(camera) && !camera_repeats(camera))
        try_to_rest(f, camera);
    /* If it is the image that is right, the speed is wrong by all of itself. If it is the old
     * biases, by what they would have added up to. */
    const State *state = &f->course.filter.mean, *older = &f->dispute.older.filter.mean;
    double step = vec3_norm(vec3_sub(state->errors.accel_bias, older->errors.accel_bias));
    if (camera->stuck) f->dispute.doubt = fmax(f->dispute.doubt, vec3_norm(state->velocity));
    if (camera_is_still(camera) && f->dispute.blame == BLAME_BIASES)
        f->dispute.doubt = fmax(f->dispute.doubt, step * f->dispute.blamed_s);
    if (stands) inertial_see_turn(&f->imu, &f->course.filter.mean, mat3_identity());
}
