#include "estimator/hearing.h"

#include "estimator/remedies.h"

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
bool hear_once(Fusion *f, const Measurement *measurement, bool still) {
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
    return hear_once(f, measurement, still);
}

Blame hear_camera(Fusion *f, CameraWatch *camera, const Measurement *measurement) {
    Dispute *dispute = &f->dispute;
    bool still = camera_is_still(camera);
    if (hear_once(f, measurement, still)) {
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
    return hear_camera(f, camera, &pose) != BLAME_MAP;
}

void hear_turn(Fusion *f, Mat3 R_now_before) {
    Filter *filter = &f->course.filter;
    inertial_see_turn(&f->imu, &filter->mean, R_now_before);
    if (fabs(seconds_between(f->clocked_ns, filter->time_ns)) < NOTICE_S) return;
    f->clocked_ns = filter->time_ns;
    double offset_s = filter->mean.errors.time_offset_s;
    if (!turn_log_find_clock(&f->imu.turns, &f->imu.readings, &offset_s)) return;

    take_clock(f, offset_s);
}
