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
    filter_allow_offset(filter, &f->imu.readings);
    filter_restart_scale(filter, f->scene_inverse_depth);
    f->excitation = (Excitation){0};
    aiding_restart(&f->aiding);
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
    inertial_learn(&f->imu, &innovation, f->step_s);
    f->unseen_s = 0;
    return true;
}

/* Gives what is blamed for it. */
static Blame hear(Fusion *f, CameraWatch *camera, const Measurement *measurement) {
    Dispute *dispute = &f->dispute;
    bool still = camera_is_still(camera);
    if (update(f, measurement, still)) {
        dispute_agree(dispute, f->step_s, !still);
        return BLAME_NOBODY;
    }
    double unexplained = vec3_norm(vec3_load(measurement->residual + PLACE)) / f->unseen_s;
    Blame before = dispute->blame, blame = dispute_refuse(dispute, f->step_s);
    if (blame == BLAME_NOBODY) return blame;
    if (blame == BLAME_BIASES && !still && f->aiding.scale_is_aided) {
        f->aiding.is_suspect = true;
        restart_filter(f, f->course.filter.mean.errors.time_offset_s);
        return blame;
    }
    /* A filter that has no sure scale may have fitted it, and its biases, to noise. */
    if (blame == BLAME_BIASES && !still && !f->claim.holds &&
        filter_scale_deviation(&dispute->older.filter) > SURE_SCALE) {
        restart_filter(f, f->course.filter.mean.errors.time_offset_s);
        return blame;
    }
    if (blame == BLAME_BIASES) {
        Filter *filter = &f->course.filter;
        inertial_loosen_biases(&f->imu, filter);
        /* What it has just learnt of the scale came from the wrong bias. */
        double learnt =
            filter_variance(&dispute->older.filter, SCALE, 1) - filter_variance(filter, SCALE, 1);
        filter_loosen(filter, SCALE, 1, fmax(learnt, 0));
        if (update(f, measurement, still)) return blame;
        dispute_blame(dispute, blame = BLAME_CAMERA);
    }
    take_back(f);
    if (still) {
        camera_declare_stuck(camera);
        dispute_blame(dispute, BLAME_NOBODY);
        return BLAME_CAMERA;
    }
    /* A pose may slip once. If the two go on disagreeing, either may be the one that is right. */
    if (before >= BLAME_CAMERA) dispute->doubt = fmax(dispute->doubt, unexplained);
    if (!f->claim.has_held) dispute->doubt = UNKNOWN_SPEED; /* they have never agreed */
    if (blame == BLAME_FILTER) {
        restart_filter(f, f->course.filter.mean.errors.time_offset_s);
        dispute->doubt = UNKNOWN_SPEED;
    }
    /* Each remedy is taken once. Until the next is due, the camera is only passed over. */
    return blame == before ? BLAME_CAMERA : blame;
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
    camera->stuck = false;
    course_reanchor(&f->course, ANCHOR_AT_REST, se3_identity());
    dispute_begin_at(&f->dispute, &f->course);
}

void hear_stillness(Fusion *f, CameraWatch *camera, bool tracking) {
    bool stands = !tracking && camera->stillness.still_s > 0 && !camera_is_frozen(camera);
    if (fusion_is_at_rest(f))
        hear_rest(f, camera);
    else if (!tracking && camera_is_still(camera) && !camera_repeats(camera))
        try_to_rest(f, camera);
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

void hear_aids(Fusion *f, const Sight *sight) {
    Aiding *aiding = &f->aiding;
    if (aiding_is_refuted(aiding, &f->course.filter, &f->excitation)) {
        restart_filter(f, f->course.filter.mean.errors.time_offset_s);
        aiding->range.refused_s = 0;
    } else {
        aiding_hear(aiding, &f->course.filter, &f->imu, sight);
    }
}
