#include "estimator/fusion.h"

#include "estimator/hearing.h"
#include "estimator/remedies.h"
#include "estimator/standing.h"

/* Over a longer time the frames in between say more than a link of the two ends would. */
static const double LONGEST_LINK_S = 0.8;
static const double LOST_VARIANCE = 1;     /* of the place, or of gravity */
static const float MOSTLY_MEASURED = 0.1f; /* the share of guessed depths */

void fusion_init(Fusion *f, Arena *arena, const edso_imu *imu) {
    if (!imu) return;
    f->enabled = true, f->scene_inverse_depth = f->diagnosis.accel_gain = 1;
    inertial_init(&f->imu, arena, imu);
    f->course.filter = filter_prior(imu);
    f->course.world.R_world_anchor = mat3_identity();
}

/* While nothing is claimed or seen, the pose is not worth following: it may be anywhere. */
static void drift(Fusion *f) {
    Course *course = &f->course;
    bool far = filter_variance(&course->filter, PLACE, 3) > LOST_VARIANCE;
    if (f->claim.holds || fusion_is_at_rest(f) || (course_is_in_map(course) && !far)) return;
    course_reanchor(course, ANCHOR_ADRIFT, se3_identity());
    if (filter_variance(&course->filter, GRAVITY, 3) > LOST_VARIANCE)
        restart_motion(f, course->filter.time_ns);
}

void fusion_advance(Fusion *f, const FrameClock *clock, CameraWatch *camera, const Pyramid *frame,
                    bool tracking) {
    f->step_s = 0, f->scene_moves = false;
    if (!f->enabled || !f->imu.readings.count) return;
    Filter *filter = &f->course.filter;
    inertial_look(&f->imu, &filter->mean, clock->stamp_ns);
    double step_s = seconds_between(filter->time_ns, clock->stamp_ns);
    if (f->course.anchor == ANCHOR_NONE || clock->tick == TICK_BREAKS) {
        f->rested_ns = 0, f->imu.turns = (TurnLog){0};
        restart_motion(f, clock->stamp_ns);
        if (!f->imu.heard) f->course.anchor = ANCHOR_NONE;
        camera->rate = camera->old_rate = f->imu.now.rate;
        return;
    }
    /* A time that comes twice gets the same pose twice. */
    if (clock->tick == TICK_REPEATS || !(step_s > 0)) return;
    dispute_remember(&f->dispute, &f->course);
    f->step_s = step_s, f->unseen_s += step_s;
    Preintegration sums = inertial_predict(&f->imu, filter, clock->stamp_ns);
    inertial_feel_turn(&f->imu, &sums, clock->late_s);
    aiding_advance(&f->aiding, filter, step_s);
    camera_watch_stillness(camera, frame, step_s, f->imu.now.rate);
    standing_watch(f, camera, tracking);
    if (!tracking) drift(f);
    if (!f->claim.holds && !readings_are_in_si(&f->imu.readings))
        f->dispute.doubt = 2 * UNKNOWN_SPEED;
}

bool fusion_see(Fusion *f, CameraWatch *camera, const Sight *sight) {
    if (!f->step_s) return true;
    f->scene_inverse_depth = sight->reference->scene_inverse_depth;
    bool map_stands = !course_is_in_map(&f->course) || hear_pose(f, camera, sight);
    if (sight->R_now_before) hear_turn(f, *sight->R_now_before);
    if (!map_stands || camera->stuck) return map_stands;
    if (!course_is_in_map(&f->course)) {
        course_reanchor(&f->course, ANCHOR_IN_MAP, sight->T_cam_map);
        dispute_begin_at(&f->dispute, &f->course);
    }
    if (f->unseen_s == 0) aiding_hear(&f->aiding, &f->course, &f->imu, sight);
    const Filter *filter = &f->course.filter;
    if (f->claim.holds && f->dispute.blame == BLAME_NOBODY &&
        filter_scale_deviation(filter) < SURE_SCALE)
        f->depth_m = filter_likely_scale(filter) / sight->reference->scene_inverse_depth;
    return true;
}

void fusion_link(Fusion *f, const Sight *sight, InertialLink *link) {
    const Course *course = &f->course;
    link->kind = LINK_NONE;
    if (!f->step_s || !course_is_in_map(course)) return;
    link->kind = LINK_AFRESH;
    link->scale_drift = f->scale_drift = scale_drift(sight);
    link->pose = keyframe_pose(&course->filter, course->T_anchor_map, sight, &f->imu.sight_noise);
    link->filter = course->filter;
    StateMatrix F;
    double G[STATES][6];
    filter_anchor_at(&link->filter, &link->pose, F, G);
    if (course->anchor != ANCHOR_KEYFRAME || f->dispute.blame != BLAME_NOBODY ||
        seconds_between(course->anchor_ns, course->filter.time_ns) > LONGEST_LINK_S)
        return;
    link->kind = LINK_BY_READINGS;
    link->scale_weight = f->scale_weight;
    link->aids = f->aiding.heard;
    link->sums =
        inertial_sums(&f->imu, &course->filter.mean, course->anchor_ns, course->filter.time_ns);
    for (int i = 0; i < 36; i++) link->roughness[i / 6][i % 6] = 0;
    add_roughness(&link->filter.mean, &f->imu.sight_noise, link->roughness);
}

/* A window that has few points left can be thrown off, and its filter with it. */
static bool speeds_agree(const Filter *window, const Filter *own) {
    Vec3 on_camera = mat3_unapply(&own->mean.T_anchor_cam.R, own->mean.velocity);
    Measurement same = {.rows = 3};
    vec3_store(same.residual, vec3_sub(mat3_apply(&window->mean.T_anchor_cam.R, on_camera),
                                       window->mean.velocity));
    for (int i = 0; i < 3; i++)
        same.H[i][VELOCITY + i] = 1, same.R[i][i] = filter_variance(own, VELOCITY, 3);
    Innovation innovation = innovation_of(window, &same);
    return innovation_passes(&innovation);
}

void fusion_adopt(Fusion *f, const Reference *reference, const Filter *filter) {
    Course *course = &f->course;
    if (!course_is_in_map(course)) return;
    course->anchor = ANCHOR_IN_MAP;
    int64_t now_ns = course->filter.time_ns;
    if (!filter || filter->time_ns < course->anchor_ns || filter->time_ns > now_ns) return;
    f->scale_weight = 0, f->aiding.heard = (AidsHeard){0};
    const Course own = *course;
    Vec3 place = course_place(course);
    if (course->unconfirmed_scale.variance)
        course->unconfirmed_scale.variance +=
            pow2(f->scale_drift * course->unconfirmed_scale.value);
    course_adopt(course, filter, reference->view.T_cam_world);
    inertial_predict(&f->imu, &course->filter, now_ns);
    if (!speeds_agree(&course->filter, &own.filter)) {
        *course = own;
        return;
    }
    /* Where depths were guessed, the window's correction is a change of the map's unit, and the IMU
     * knew better where the camera went. */
    if (reference->guessed_share > MOSTLY_MEASURED)
        course_go_on_from(course, place);
    else
        course_ease_from(course, place);
}

void fusion_start_map(Fusion *f, const Reference *reference, Chain *chain) {
    if (!f->enabled) return;
    Course *course = &f->course;
    course_reanchor(course, course->anchor ? ANCHOR_ADRIFT : ANCHOR_NONE,
                    reference->view.T_cam_world);
    filter_restart_scale(&course->filter, reference->scene_inverse_depth);
    f->excitation = (Excitation){0};
    aiding_restart(&f->aiding, course);
    if (f->step_s) {
        course->anchor = ANCHOR_KEYFRAME;
        chain_restart(chain, &course->filter);
    }
    dispute_begin_at(&f->dispute, course);
}
