#include "estimator/faults.h"

/* Less than these is ordinary. */
static const edso_imu_diagnosis NOTABLE = {
    .accel_gain = 0.025, .stamp_jitter_s = 0.0015, .mount_flex = 0.0012};
static const double NOTABLE_OFFSET_S = 0.025;

static uint32_t passing_faults(const Fusion *f, const CameraWatch *camera) {
    const Reading *now = &f->imu.now;
    const Dispute *dispute = &f->dispute;
    bool refuted = dispute->blame == BLAME_CAMERA && dispute->doubt > 0 && !f->claim.holds;
    return EDSO_FAULT_DEAD_GYRO * (now->rate_flaws.frozen_s > 4 * LONGEST_USUAL_STEP_S) |
           EDSO_FAULT_DEAD_ACCEL * (now->force_flaws.frozen_s > 4 * LONGEST_USUAL_STEP_S) |
           EDSO_FAULT_STUCK_IMAGE * camera->stuck |
           EDSO_FAULT_MOVING_SCENE * (refuted || f->scene_moves);
}

void faults_watch(Fusion *f, const CameraWatch *camera) {
    if (!f->step_s) return;
    edso_imu_diagnosis *d = &f->diagnosis;
    d->faults = passing_faults(f, camera);
    d->past_faults |= d->faults;
    if (f->unseen_s > 0 || f->dispute.blame != BLAME_NOBODY) return;
    const Roughness *roughness = &f->imu.sight_noise.roughness;
    double share = fmin(f->step_s / STRETCH_S, 1);
    d->stamp_jitter_s += share * (sqrt(roughness->stamp) - d->stamp_jitter_s);
    if (f->claim.holds)
        d->accel_gain +=
            share * (vec3_norm(state_force_at_rest(&f->course.filter.mean)) / GRAVITY_LENGTH -
                     d->accel_gain);
    d->mount_flex += share * (sqrt(roughness->flex) - d->mount_flex);
}

edso_imu_diagnosis faults_diagnosis(const Fusion *f) {
    edso_imu_diagnosis d = f->diagnosis;
    if (!f->course.anchor) return d;
    const Filter *filter = &f->course.filter;
    double offset_s = filter->mean.errors.time_offset_s - f->imu.given.time_offset_s;
    d.gyro_noise = f->imu.noise.gyro, d.accel_noise = f->imu.noise.accel;
    d.faults |= EDSO_FAULT_GAIN * (fabs(d.accel_gain - 1) > NOTABLE.accel_gain) |
                EDSO_FAULT_CLOCK *
                    (fabs(offset_s) >
                         NOTABLE_OFFSET_S + 3 * sqrt(filter_variance(filter, TIME_OFFSET, 1)) ||
                     d.clock_step_ns) |
                EDSO_FAULT_STAMPS * (d.stamp_jitter_s > NOTABLE.stamp_jitter_s) |
                EDSO_FAULT_SOFT_MOUNT * (d.mount_flex > NOTABLE.mount_flex) |
                EDSO_FAULT_NOISE_FILE * imu_noise_is_misstated(&f->imu.given, &f->imu.noise);
    d.past_faults |= d.faults;
    return d;
}
