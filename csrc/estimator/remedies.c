#include "estimator/remedies.h"

static const double CLOCK_SLACK = 0.3; /* what a wrong clock leaves in the velocity and gravity */

void restart_motion(Fusion *f, int64_t time_ns) {
    filter_restart_motion(&f->course.filter, time_ns, f->imu.now.force);
    f->course.anchor = ANCHOR_ADRIFT, f->course.anchor_ns = time_ns;
    dispute_begin_at(&f->dispute, &f->course);
}

void restart_filter(Fusion *f, double time_offset_s) {
    Filter *filter = &f->course.filter;
    int64_t time_ns = filter->time_ns;
    *filter = filter_prior(&f->imu.given);
    filter_restart_clock(filter, time_offset_s);
    f->offset_is_allowed = false;
    filter_restart_scale(filter, f->scene_inverse_depth);
    f->excitation = (Excitation){0};
    aiding_restart(&f->aiding, &f->course);
    restart_motion(f, time_ns);
}

void take_back(Fusion *f) {
    Vec3 place = course_place(&f->course);
    int64_t now_ns = f->course.filter.time_ns;
    f->course = f->dispute.older;
    inertial_predict(&f->imu, &f->course.filter, now_ns);
    f->course.anchor = ANCHOR_ADRIFT;
    course_go_on_from(&f->course, place);
    dispute_begin_at(&f->dispute, &f->course);
}

/* What the readings have changed by since gravity was sure may all be bias. */
void blame_filter(Fusion *f) {
    Filter *filter = &f->course.filter;
    Reading mean = readings_mean(&f->imu.readings, filter->time_ns, -TRIAL_S, 0);
    double jump = vec3_norm(vec3_sub(mean.force, state_force_at_rest(&filter->mean)));
    restart_filter(f, filter->mean.errors.time_offset_s);
    if (f->claim.has_held) filter_loosen(filter, ACCEL_BIAS, 3, pow2(fmin(jump, 1)));
    dispute_begin_at(&f->dispute, &f->course);
    f->dispute.doubt = UNKNOWN_SPEED;
}

void take_clock(Fusion *f, double offset_s) {
    Filter *filter = &f->course.filter;
    if (f->diagnosis.clock_steps++ || f->claim.has_held)
        f->diagnosis.clock_step_ns = filter->time_ns;
    if (f->dispute.doubt > 0)
        f->diagnosis.past_faults &= ~EDSO_FAULT_MOVING_SCENE; /* it was this */
    f->imu.turns = (TurnLog){0};
    if (f->claim.has_held && f->dispute.blame != BLAME_FILTER) {
        take_back(f);
        filter_restart_clock(filter, offset_s);
        filter_loosen(filter, VELOCITY, 6, pow2(CLOCK_SLACK));
    } else { /* all that it has learnt was bent by the wrong clock */
        restart_filter(f, offset_s);
    }
    dispute_blame(&f->dispute, BLAME_NOBODY);
    f->dispute.doubt = 0;
}
