#include "estimator.h"

#include "fusion/report.h"
#include "startup/map_plan.h"
#include "tracking/keyframe_need.h"

static const float LOWEST_CONTRAST = 0.1f;
static const float USUAL_STEP_S = 0.033f, MOST_PATIENCE = 3;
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
    fusion_init(&e->fusion, arena, settings->imu, &e->frame.pyramid);
    e->response_known = camera->inverse_response;
    e->motion.last.T_cam_world = se3_identity();
    follower_init(&e->follower, arena, &e->frame.pyramid);
    first_map_init(&e->first_map, arena, camera->width, camera->height, settings->points, simd);
    return mapping_init(&e->mapping, arena, camera, settings);
}

void estimator_stop(Estimator *e) { mapping_stop(&e->mapping); }

static View predict(const Estimator *e) {
    View view = view_exposed_for(&e->reference.view, e->exposure_us);
    bool held = view.brightness_held && e->response_known;
    if (!held) view = view_exposed_for(&e->motion.last, e->exposure_us);
    view.brightness_held = held;
    view.T_cam_world = motion_predict(&e->motion, e->clock.now_s);
    return view;
}

static void hear_from_mapper(Estimator *e, bool wait) {
    MapNews news = mapping_collect(&e->mapping, &e->reference, wait);
    if (news == MAP_UNCHANGED) return;
    e->keyframe_need = 0;
    if (news == MAP_RECALIBRATED) {
        e->recalibrated = true;
        start_up_forget(&e->start_up);
    }
    View refined = e->motion.last;
    Se3 T_last_keyframe = se3_between(refined.T_cam_world, e->reference.T_tracked_world);
    refined.T_cam_world = se3_mul(T_last_keyframe, e->reference.view.T_cam_world);
    if (news != MAP_BROKEN &&
        motion_allows(&e->motion, &refined, e->motion.time_s, e->reference.scene_inverse_depth)) {
        e->motion.last = refined;
        fusion_adopt(&e->fusion, &e->reference);
    } else {
        e->phase = PHASE_RESTARTING;
    }
}

/* While tracking is lost, every third frame tries one of the window's older keyframes. */
static const Reference *choose_reference(Estimator *e) {
    if (e->phase == PHASE_TRACKING || e->misses % 3) return &e->reference;
    const Window *window = &mapping_borrow(&e->mapping)->window;
    reference_build(&e->older, window, window->by_age[e->misses / 3 % (window->count - 1)]);
    return &e->older;
}

/* A slow camera moves further between frames, and leaves more time to find it. But a frame in which
 * a new map may start has work enough. */
static float patience(const Estimator *e) {
    if (e->phase == PHASE_TRACKING) return clamp(e->motion.step_s / USUAL_STEP_S, 1, MOST_PATIENCE);
    return start_up_is_promising(&e->start_up) ? 0 : 1;
}

static View settled_view(Estimator *e, const Reference *reference, Alignment *alignment) {
    View view = alignment_view(alignment, reference, e->exposure_us);
    Motion motion = e->motion;
    motion_update(&motion, &view, e->clock.now_s);
    Sweep sweep = shutter_settle(&e->shutter, motion_rate(&motion), &e->tracker.aligner, reference,
                                 &e->frame.pyramid, alignment);
    view = alignment_view(alignment, reference, e->exposure_us);
    view.sweep = sweep;
    return view;
}

static edso_reason track(Estimator *e) {
    /* Its depths would soon bend to fit wherever the pose had slid, so the map is given up. */
    if (is_ill_constrained(&e->reference)) {
        e->phase = PHASE_RESTARTING;
        return EDSO_REASON_ILL_CONSTRAINED;
    }
    TrackedFrame *frame = &e->frame;
    const Reference *reference = choose_reference(e);
    Guesses guesses = {predict(e), .last = e->motion.last, .turn_rate = e->motion.turn_rate};
    guesses.patience = patience(e);
    PosePrior inertial;
    if (fusion_predict(&e->fusion, reference, guesses.predicted.T_cam_world, &inertial))
        guesses.inertial = &inertial;
    Alignment alignment;
    bool resuming = e->phase == PHASE_SEARCHING;
    if (!tracker_track(&e->tracker, reference, &frame->pyramid, &guesses, resuming, &alignment))
        return EDSO_REASON_NO_MATCH;
    frame->view = settled_view(e, reference, &alignment);
    if (!motion_allows(&e->motion, &frame->view, e->clock.now_s, reference->scene_inverse_depth))
        return EDSO_REASON_IMPLAUSIBLE;
    motion_update(&e->motion, &frame->view, e->clock.now_s);
    e->health = health_of_alignment(&alignment, reference);
    e->keyframe_need = keyframe_need(&alignment, reference, &frame->pyramid.level[0]);
    frame->reference_id = reference->keyframe_id;
    frame->T_frame_reference = alignment.T_frame_reference;
    Sight sight = {frame->view.T_cam_world, &e->health, &e->reference};
    if (!fusion_see(&e->fusion, &sight)) {
        e->phase = PHASE_RESTARTING;
        return EDSO_REASON_IMPLAUSIBLE;
    }
    bool due = e->keyframe_need > 1 || reference == &e->older;
    frame->is_keyframe = should_be_keyframe(&alignment, reference, due);
    if (frame->is_keyframe) fusion_link(&e->fusion, &sight, &frame->link);
    return EDSO_REASON_NONE;
}

static void map(Estimator *e) {
    e->frame.may_recalibrate = !e->start_up.has_first;
    mapping_submit(&e->mapping, &e->frame);
    e->keyframes += e->frame.is_keyframe;
    hear_from_mapper(e, false);
}

/* The gyro's word on the turn since the start-up's first frame, or NULL. */
static const TurnPrior *felt_turn(const Estimator *e, TurnPrior *turn) {
    double since_s = e->clock.now_s - e->start_up.first_time_s;
    bool felt = fusion_turn_since(&e->fusion, since_s, &turn->R_last_first, &turn->variance);
    return felt ? turn : NULL;
}

/* Returns why no map can start yet, or EDSO_REASON_NONE with `parallax` set. */
static edso_reason watch_for_parallax(Estimator *e, Parallax *parallax) {
    StartUp *start_up = &e->start_up;
    edso_reason reason = EDSO_REASON_NONE;
    if (!start_up_follow(start_up, &e->frame.pyramid) ||
        !start_up_solve(start_up, felt_turn(e, &(TurnPrior){0}), parallax)) {
        View view = {motion_predict(&e->motion, e->clock.now_s), .exposure_us = e->exposure_us};
        reason = start_up_wait(start_up, &e->frame.pyramid, &view, e->clock.now_s);
    }
    if (start_up->first_time_s == e->clock.now_s) {
        first_map_forget(&e->first_map);
        e->watching =
            e->motion.time_s == e->clock.now_s ? WATCHING_FROM_A_POSE : WATCHING_FROM_A_GUESS;
    }
    if (start_up_is_promising(start_up)) first_map_prepare(&e->first_map, &start_up->first);
    stopwatch_lap(&e->watch, EDSO_STAGE_START_UP);
    return reason;
}

/* A new map has to pass the test of any frame: its first view must be found in it. */
static bool verify_map(Estimator *e, const Keyframe *first, const Reference *reference) {
    Guesses guesses = {first->view, .last = first->view, .patience = 1};
    Alignment alignment;
    Tracker tracker = e->tracker;
    tracker_restart(&tracker);
    if (is_ill_constrained(reference) ||
        !tracker_track(&tracker, reference, &first->pyramid, &guesses, true, &alignment))
        return false;
    e->tracker = tracker;
    e->health = health_of_alignment(&alignment, reference);
    motion_start(&e->motion, &first->view, e->start_up.first_time_s, &reference->view,
                 e->clock.now_s);
    return true;
}

/* False when the attempt fails, which changes nothing else. */
static bool start_map(Estimator *e, const Parallax *parallax) {
    bool is_first = e->phase == PHASE_STARTING;
    Heritage heritage = {&e->motion, e->reference.scene_inverse_depth};
    MapStart start = plan_map(&e->start_up, parallax, &e->frame.pyramid, e->exposure_us,
                              e->clock.now_s, is_first ? NULL : &heritage);
    start.continues = e->watching == WATCHING_FROM_A_POSE;
    start_up_forget(&e->start_up);
    hear_from_mapper(e, true);
    if (e->recalibrated) return false;
    Mapper *mapper = mapping_borrow(&e->mapping);
    const Keyframe *first = &e->first_map.window.slot[0];
    bool sound =
        first_map_try(&e->first_map, mapper, &start, &e->older) && verify_map(e, first, &e->older);
    stopwatch_lap(&e->watch, EDSO_STAGE_START_UP);
    if (!sound) return false;

    start_up_begin_review(&e->start_up, &first->view);
    first_map_install(&e->first_map, mapper, &start);
    reference_swap(&e->reference, &e->older);
    fusion_start_map(&e->fusion, &e->reference, &mapper->chain);
    stopwatch_lap(&e->watch, EDSO_STAGE_START_UP);
    mapping_finish_keyframe(&e->mapping);
    e->resets += !is_first && !start.continues;
    e->scale.on_assumed_depths &= start.continues;
    e->keyframes += 2;
    e->frame.is_keyframe = true;
    e->phase = PHASE_TRACKING;
    return true;
}

/* A map that later frames contradict is withdrawn, whether or not a better one can start. */
static edso_reason review_map(Estimator *e) {
    Parallax parallax;
    bool wrong = start_up_review_is_due(&e->start_up, &e->frame.pyramid) &&
                 start_up_contradicts(&e->start_up, &e->frame.view, felt_turn(e, &(TurnPrior){0}),
                                      &parallax);
    stopwatch_lap(&e->watch, EDSO_STAGE_START_UP);
    if (!wrong) {
        map(e);
        return EDSO_REASON_NONE;
    }
    e->phase = PHASE_RESTARTING;
    e->watching = WATCHING_FROM_A_GUESS;
    return start_map(e, &parallax) ? EDSO_REASON_NONE : EDSO_REASON_NO_MATCH;
}

/* On assumed depths, moving off is as ambiguous as at the very start, and is solved alike. */
static edso_reason carry_on(Estimator *e) {
    Parallax parallax;
    bool watched_in_loss = e->phase == PHASE_SEARCHING && e->watching == WATCHING_FROM_A_GUESS;
    e->phase = PHASE_TRACKING;
    if (start_up_is_reviewing(&e->start_up)) return review_map(e);
    if (!reference_is_assumed(&e->reference) || watched_in_loss)
        start_up_forget(&e->start_up);
    else if (watch_for_parallax(e, &parallax) == EDSO_REASON_NONE && start_map(e, &parallax))
        return EDSO_REASON_NONE;
    map(e);
    return EDSO_REASON_NONE;
}

/* The old map has the first chance with every frame, until a new one takes its window. */
static edso_reason locate(Estimator *e) {
    shutter_expect(&e->shutter, motion_rate(&e->motion), &e->frame.pyramid);
    edso_reason in_map = estimator_has_map(e) ? track(e) : EDSO_REASON_NO_MATCH;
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
    uint64_t fingerprint = pyramid_fingerprint(&e->frame.pyramid);
    e->repeats = fingerprint == e->fingerprint ? e->repeats + 1 : 0;
    e->fingerprint = fingerprint;
    if (pyramid_brightness(&e->frame.pyramid).contrast < LOWEST_CONTRAST)
        return EDSO_REASON_NO_TEXTURE;
    if (e->repeats == 0 || e->phase == PHASE_STARTING) return locate(e);
    /* A sensor's noise never repeats. One repeat shows the last pose again; more are a fault. */
    return e->misses == 0 && e->repeats == 1 ? EDSO_REASON_NONE : EDSO_REASON_FROZEN;
}

static edso_pose camera_pose(Estimator *e, bool time_follows) {
    e->frame.is_keyframe = false;
    edso_pose pose = {.reason = examine(e), .orientation = {0, 0, 0, 1}};
    bool believed = pose.reason == EDSO_REASON_NONE;
    e->misses = believed ? 0 : e->misses + 1;
    if (!believed && e->phase == PHASE_TRACKING) e->phase = PHASE_SEARCHING;
    if (e->phase == PHASE_STARTING) return pose;

    double pose_time_s = believed ? e->motion.time_s : e->clock.now_s;
    health_describe(&e->health, &e->motion, pose_time_s, e->reference.scene_inverse_depth, &pose);
    pose.state = believed                                   ? EDSO_TRACKING
                 : motion_is_fresh(&e->motion, pose_time_s) ? EDSO_COASTING
                                                            : EDSO_LOST;
    e->resets += believed && scale_has_stepped(&e->scale, &e->reference, e->clock.now_s);
    pose.resets = e->resets;
    pose.is_keyframe = believed && e->frame.is_keyframe;
    if (believed && e->clock.now_s < e->scale.doubt_until_s) {
        pose.reason = EDSO_REASON_ASSUMED_DEPTH;
        pose.quality = (pose.quality + 1) / 2;
    }
    if (believed && !time_follows) pose.reason = EDSO_REASON_BAD_TIME;
    return pose;
}

const Change *estimator_recalibrate(Estimator *e) {
    hear_from_mapper(e, e->phase != PHASE_TRACKING || e->keyframe_need > OVERDUE);
    const Change *change = e->recalibrated ? &e->mapping.calibrator.change : NULL;
    e->recalibrated = false;
    return change;
}

edso_pose estimator_step(Estimator *e, int64_t time_ns, double exposure_us) {
    bool time_follows = frame_clock_tick(&e->clock, time_ns);
    e->exposure_us = exposure_us;
    fusion_advance(&e->fusion, time_ns, &e->frame.pyramid, e->phase == PHASE_TRACKING);
    edso_pose pose = camera_pose(e, time_follows);
    report_pose(&e->fusion, &pose);
    return pose;
}
