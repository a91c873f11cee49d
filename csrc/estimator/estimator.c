#include "estimator/estimator.h"

#include "estimator/faults.h"
#include "estimator/guidance.h"
#include "estimator/in_map.h"
#include "estimator/new_map.h"
#include "estimator/report.h"

static const float LOWEST_CONTRAST = 0.1f;
static const float OVERDUE = 2.5f; /* the keyframe need at which tracking waits for the mapper */

bool estimator_init(Estimator *e, Arena *arena, const edso_camera *camera,
                    const edso_settings *settings) {
    bool simd = !settings->force_scalar;
    e->frame.pyramid = pyramid_allocate(arena, camera->width, camera->height);
    reference_init(&e->reference, arena, &e->frame.pyramid, settings->points);
    reference_init(&e->older, arena, &e->frame.pyramid, settings->points);
    tracker_init(&e->tracker, arena, &e->reference, simd);
    start_up_init(&e->start_up, arena, camera, simd);
    shutter_init(&e->shutter, arena, &e->frame.pyramid.level[0], e->start_up.K, simd);
    fusion_init(&e->fusion, arena, settings->imu);
    if (settings->imu) stillness_init(&e->camera.stillness, arena, &e->frame.pyramid);
    e->response_known = camera->inverse_response;
    e->motion.last.T_cam_world = se3_identity();
    follower_init(&e->follower, arena, &e->frame.pyramid);
    first_map_init(&e->first_map, arena, camera->width, camera->height, settings->points, simd);
    return mapping_init(&e->mapping, arena, camera, settings);
}

void estimator_stop(Estimator *e) { mapping_stop(&e->mapping); }

/* On assumed depths, moving off is as ambiguous as at the very start, and is solved alike. */
static edso_reason carry_on(Estimator *e) {
    Parallax parallax;
    bool watched_in_loss = e->phase == PHASE_SEARCHING && e->watching == WATCHING_FROM_A_GUESS;
    phase_move(&e->phase, FRAME_FOUND);
    if (start_up_is_reviewing(&e->start_up)) return review_map(e);
    if (!reference_is_assumed(&e->reference) || watched_in_loss)
        start_up_forget(&e->start_up);
    else if (watch_for_parallax(e, &parallax) == EDSO_REASON_NONE && start_map(e, &parallax))
        return EDSO_REASON_NONE;
    submit_to_mapper(e);
    return EDSO_REASON_NONE;
}

/* The old map has the first chance with every frame, until a new one takes its window. */
static edso_reason locate(Estimator *e) {
    Vec3 rate;
    if (!guide_rate(&e->fusion, &rate)) rate = motion_rate(&e->motion, e->clock.now_s);
    shutter_expect(&e->shutter, rate, &e->frame.pyramid);
    edso_reason in_map = estimator_has_map(e) ? track_in_map(e) : EDSO_REASON_NO_MATCH;
    if (in_map != EDSO_REASON_NONE && e->phase != PHASE_STARTING)
        follower_follow(&e->follower, &e->tracker.aligner, &e->reference, &e->frame.pyramid,
                        e->clock.now_s, &e->motion);
    follower_keep(&e->follower, &e->frame.pyramid, e->clock.now_s);
    stopwatch_lap(&e->watch, EDSO_STAGE_TRACK);
    if (in_map == EDSO_REASON_NONE) return carry_on(e);
    if (start_up_is_reviewing(&e->start_up)) start_up_forget(&e->start_up);
    if (e->phase == PHASE_TRACKING && !e->start_up.has_first) return in_map;
    if (fusion_is_at_rest(&e->fusion) && e->start_up.has_first) return EDSO_REASON_NO_PARALLAX;

    Parallax parallax;
    edso_reason new_map = watch_for_parallax(e, &parallax);
    if (new_map == EDSO_REASON_NONE)
        return start_map(e, &parallax) ? EDSO_REASON_NONE : EDSO_REASON_NO_MATCH;
    if (e->phase == PHASE_RESTARTING && is_ill_constrained(&e->reference))
        return EDSO_REASON_ILL_CONSTRAINED;
    bool coasting = estimator_has_map(e) && motion_is_fresh(&e->motion, e->clock.now_s);
    return new_map == EDSO_REASON_NO_PARALLAX && coasting ? in_map : new_map;
}

/* Why the frame has no believed pose, or EDSO_REASON_NONE. */
static edso_reason examine(Estimator *e) {
    if (pyramid_brightness(&e->frame.pyramid).contrast < LOWEST_CONTRAST)
        return EDSO_REASON_NO_TEXTURE;
    if (e->phase == PHASE_STARTING || !(e->camera.repeats || e->camera.stuck)) return locate(e);
    /* One repeat shows the last pose again. */
    return e->misses || camera_is_frozen(&e->camera) ? EDSO_REASON_FROZEN : EDSO_REASON_NONE;
}

static edso_pose camera_pose(Estimator *e) {
    e->frame.is_keyframe = e->map_stepped = false;
    edso_pose pose = {.reason = examine(e), .orientation = {0, 0, 0, 1}};
    bool believed = pose.reason == EDSO_REASON_NONE;
    e->misses = believed ? 0 : e->misses + 1;
    if (!believed) phase_move(&e->phase, FRAME_MISSED);
    if (e->phase == PHASE_STARTING) return pose;

    double pose_time_s = believed ? e->motion.time_s : e->clock.now_s;
    health_describe(&e->health, &e->motion, pose_time_s, e->reference.scene_inverse_depth, &pose);
    pose.state = believed                                   ? EDSO_TRACKING
                 : motion_is_fresh(&e->motion, pose_time_s) ? EDSO_COASTING
                                                            : EDSO_LOST;
    e->map_stepped |= believed && scale_has_stepped(&e->scale, &e->reference, e->clock.now_s);
    pose.is_keyframe = believed && e->frame.is_keyframe;
    if (believed && e->clock.now_s < e->scale.doubt_until_s) {
        pose.reason = EDSO_REASON_ASSUMED_DEPTH;
        pose.quality = (pose.quality + 1) / 2;
    }
    if (believed && e->clock.stamp_is_bad) pose.reason = EDSO_REASON_BAD_TIME;
    return pose;
}

const Change *estimator_recalibrate(Estimator *e) {
    hear_from_mapper(e, e->phase != PHASE_TRACKING || e->keyframe_need > OVERDUE);
    const Change *change = e->recalibrated ? &e->mapping.calibrator.change : NULL;
    e->recalibrated = false;
    return change;
}

edso_pose estimator_step(Estimator *e, int64_t time_ns, double exposure_us) {
    frame_clock_tick(&e->clock, time_ns);
    e->exposure_us = exposure_us;
    camera_watch_repeats(&e->camera, &e->frame.pyramid);
    fusion_advance(&e->fusion, &e->clock, &e->camera, &e->frame.pyramid,
                   e->phase == PHASE_TRACKING);
    edso_pose pose = camera_pose(e);
    bool was_metric = e->fusion.claim.holds;
    report_pose(&e->fusion, &pose);
    faults_watch(&e->fusion, &e->camera);
    e->resets += !pose.metric && (was_metric || e->map_stepped);
    pose.resets = e->resets;
    return pose;
}
