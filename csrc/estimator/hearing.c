#include "estimator/hearing.h"

#include "aids/rest.h"

static const double CLOCK_SLACK = 0.3; /* what a wrong clock leaves in the velocity and gravity */
/* A stuck camera is believed again once the gyro is calm and the filter allows that the vehicle
 * stands. After so long a calm, it is the filter that is wrong. */
static const double CALM_BEYOND_DOUBT_S = 10;

void restart_motion(Fusion *f, int64_t time_ns) {
    filter_restart_motion(&f->course.filter, time_ns, f->imu.now.force);
    f->course.anchor = ANCHOR_ADRIFT, f->course.anchor_ns = time_ns;
    dispute_begin_at(&f->dispute, &f->course);
}

static void restart_filter(Fusion *f, double time_offset_s) {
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

/* Takes back what the camera has said of late, and goes on from there by the IMU alone. */
static void take_back(Fusion *f) {
    Vec3 place = course_place(&f->course);
    int64_t now_ns = f->course.filter.time_ns;
    f->course = f->dispute.older;
    inertial_predict(&f->imu, &f->course.filter, now_ns);
    f->course.anchor = ANCHOR_ADRIFT;
    course_go_on_from(&f->course, place);
    dispute_begin_at(&f->dispute, &f->course);
}

/* Once, as soon as gravity's length is known as well as the bias allows. */
static void allow_offset(Fusion *f) {
    Course *course = &f->course;
    if (f->offset_is_allowed ||
        filter_gravity_length_variance(&course->filter) > 2 * pow2(USUAL_ACCEL_BIAS))
        return;
    f->offset_is_allowed = true;
    filter_allow_offset(&course->filter);
    if (course->anchor == ANCHOR_KEYFRAME) course->anchor = ANCHOR_IN_MAP; /* so the window hears */
}

/* Standing still shows no scale, clock or mounting, and the noise would pass for them. */
static bool update(Fusion *f, const Measurement *measurement, bool still) {
    Innovation innovation = innovation_of(&f->course.filter, measurement);
    Trend trend = f->dispute.trend;
    trend_add(&trend, &innovation, f->step_s);
    if (!innovation_passes(&innovation)) return false;
    Filter updated = f->course.filter;
    double gain[STATES][MOST_ROWS];
    double weight = still ? 0 : excitation_weigh(&f->excitation, &updated, &innovation, f->step_s);
    f->scale_weight = fmax(f->scale_weight, weight);
    filter_update(&updated, &innovation, (Learning){still ? TIME_OFFSET : STATES, weight}, gain);
    if (!filter_is_plausible(&updated, &f->imu.given)) return false;
    bool resumes = f->unseen_s > 2 * f->step_s && f->claim.holds;
    Vec3 place = resumes ? course_place(&f->course) : (Vec3){0, 0, 0};
    f->course.filter = updated, f->dispute.trend = trend;
    if (resumes) course_ease_from(&f->course, place);
    allow_offset(f);
    inertial_learn(&f->imu, &innovation, f->step_s);
    f->unseen_s = 0;
    return true;
}

/* The first remedy. False if the measurement is refused even so. */
static bool blame_biases(Fusion *f, const Measurement *measurement, bool still) {
    Filter *filter = &f->course.filter;
    const Filter *older = &f->dispute.older.filter;
    /* A filter that has no sure scale may have fitted it, and its biases, to noise. */
    if (!still && !f->claim.holds && filter_scale_deviation(older) > SURE_SCALE) {
        restart_filter(f, filter->mean.errors.time_offset_s);
        return true;
    }
    inertial_loosen_biases(&f->imu, filter, fmax(f->unseen_s, BRIEF_S), BLAME_BIASES);
    /* What it has just learnt of the scale came from the wrong bias. */
    double learnt = filter_variance(older, SCALE, 1) - filter_variance(filter, SCALE, 1);
    filter_loosen(filter, SCALE, 1, fmax(learnt, 0));
    return update(f, measurement, still);
}

/* The last. What the readings have changed by since gravity was sure may all be bias. */
static void blame_filter(Fusion *f) {
    Filter *filter = &f->course.filter;
    Reading mean = readings_mean(&f->imu.readings, filter->time_ns, -TRIAL_S, 0);
    double jump = vec3_norm(vec3_sub(mean.force, state_force_at_rest(&filter->mean)));
    restart_filter(f, filter->mean.errors.time_offset_s);
    if (f->claim.has_held) filter_loosen(filter, ACCEL_BIAS, 3, pow2(fmin(jump, 1)));
    dispute_begin_at(&f->dispute, &f->course);
    f->dispute.doubt = UNKNOWN_SPEED;
}

/* Gives the remedy that was taken, if the gate refused it. */
static Blame hear(Fusion *f, CameraWatch *camera, const Measurement *measurement) {
    Dispute *dispute = &f->dispute;
    bool still = camera_is_still(camera);
    if (update(f, measurement, still)) {
        dispute_agree(dispute, f->step_s);
        return BLAME_NOBODY;
    }
    double unexplained = vec3_norm(vec3_load(measurement->residual + PLACE)) / f->unseen_s;
    Blame before = dispute->blame, blame = dispute_refuse(dispute, f->step_s);
    /* A pose may slip once. If the two go on disagreeing, or meet again far apart, either may be
     * the one that is right. */
    if (blame && (before >= BLAME_CAMERA || f->unseen_s > NOTICE_S))
        dispute->doubt = fmax(dispute->doubt, unexplained);
    if (blame == BLAME_NOBODY) return blame;
    if (blame == BLAME_BIASES) {
        if (blame_biases(f, measurement, still)) return blame;
        dispute_blame(dispute, blame = BLAME_CAMERA);
    }
    take_back(f);
    if (!f->claim.has_held) dispute->doubt = UNKNOWN_SPEED; /* they have never agreed */
    if (blame == BLAME_FILTER) {
        blame_filter(f);
    } else if (dispute->blamed_s == 0) { /* the IMU may yet be the one that changed */
        inertial_loosen_biases(&f->imu, &f->course.filter, blame == BLAME_MAP ? STRETCH_S : BRIEF_S,
                               blame);
        dispute_begin_at(dispute, &f->course);
    }
    if (!still) return blame;
    camera_declare_stuck(camera);
    dispute_blame(dispute, BLAME_NOBODY);
    return BLAME_CAMERA;
}

bool hear_pose(Fusion *f, CameraWatch *camera, const Sight *sight) {
    let_map_drift(&f->course.filter, sight->reference, &f->imu.sight_noise, f->step_s);
    Measurement pose =
        tracked_pose(&f->course.filter, f->course.T_anchor_map, sight, &f->imu.sight_noise);
    return hear(f, camera, &pose) != BLAME_MAP;
}

static void hear_rest(Fusion *f, CameraWatch *camera) {
    if (camera_is_still(camera) && !camera_is_frozen(camera)) {
        Measurement unmoved = rest_unmoved(&f->course.filter, f->imu.sight_noise.roughness.flex);
        hear(f, camera, &unmoved);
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
    if (!update(f, &stopped, true)) {
        if (!camera->stuck) camera_declare_stuck(camera);
        return;
    }
    camera->stuck = false, f->dispute.doubt = 0;
    course_reanchor(&f->course, ANCHOR_AT_REST, se3_identity());
    dispute_begin_at(&f->dispute, &f->course);
}

void hear_stillness(Fusion *f, CameraWatch *camera, bool tracking) {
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

void hear_turn(Fusion *f, Mat3 R_now_before) {
    Filter *filter = &f->course.filter;
    inertial_see_turn(&f->imu, &filter->mean, R_now_before);
    if (fabs(seconds_between(f->clocked_ns, filter->time_ns)) < NOTICE_S) return;
    f->clocked_ns = filter->time_ns;
    double offset_s = filter->mean.errors.time_offset_s;
    if (!turn_log_find_clock(&f->imu.turns, &f->imu.readings, &offset_s)) return;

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
