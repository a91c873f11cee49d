#include "estimator.h"

static const float LOWEST_CONTRAST = 0.1f;
static const double LONGEST_REPEAT_S = 0.15;
static const double LARGEST_EXPOSURE_STEP = 5; /* as a logarithm: more is a wrong reading */
static const float OVERDUE = 2.5f; /* the keyframe need at which tracking waits for the mapper */

bool estimator_init(Estimator *e, Arena *arena, const edso_camera *camera,
                    const edso_settings *settings) {
    bool simd = !settings->force_scalar;
    e->frame.pyramid = pyramid_allocate(arena, camera->width, camera->height);
    reference_init(&e->reference, arena, &e->frame.pyramid, settings->points);
    reference_init(&e->older, arena, &e->frame.pyramid, settings->points);
    tracker_init(&e->tracker, arena, &e->reference, simd);
    start_up_init(&e->start_up, arena, camera, simd);
    e->response_known = camera->inverse_response;
    e->motion.last.T_cam_world = se3_identity();
    return mapping_init(&e->mapping, arena, camera, settings);
}

void estimator_stop(Estimator *e) { mapping_stop(&e->mapping); }

/* The brightness that `exposure_us` gives, going by an earlier view. */
static View exposed_like(const Estimator *e, const View *earlier, double exposure_us) {
    View view = *earlier;
    double step = log(exposure_us / earlier->exposure_us);
    bool known = fabs(step) < LARGEST_EXPOSURE_STEP; /* false when either is zero */
    view.exposure_us = exposure_us;
    view.brightness_held = known && e->response_known;
    if (known) view.log_gain += step, view.offset *= exp(step);
    return view;
}

static View predict(const Estimator *e, double exposure_us) {
    View view = exposed_like(e, &e->reference.view, exposure_us);
    if (!view.brightness_held) view = exposed_like(e, &e->motion.last, exposure_us);
    view.brightness_held &= e->reference.view.exposure_us > 0;
    view.T_cam_world = motion_predict(&e->motion, e->clock.now_s);
    return view;
}

static void hear_from_mapper(Estimator *e, bool wait) {
    MapNews news = mapping_collect(&e->mapping, &e->reference, wait);
    if (news == MAP_UNCHANGED) return;
    e->keyframe_need = 0;
    View refined = e->motion.last;
    Se3 T_last_keyframe = se3_between(refined.T_cam_world, e->reference.T_tracked_world);
    refined.T_cam_world = se3_mul(T_last_keyframe, e->reference.view.T_cam_world);
    e->has_map =
        news == MAP_HAS_NEW_REFERENCE &&
        motion_allows(&e->motion, &refined, e->motion.time_s, e->reference.scene_inverse_depth);
    if (e->has_map) e->motion.last = refined;
}

/* While tracking is lost, each frame also tries one of the window's older keyframes. */
static const Reference *find_in_map(Estimator *e, double exposure_us, Alignment *alignment) {
    Guesses guesses = {predict(e, exposure_us), e->motion.last};
    const Pyramid *frame = &e->frame.pyramid;
    bool resuming = e->misses > 0;
    if (resuming && e->misses % 3 == 0) {
        const Window *window = &mapping_borrow(&e->mapping)->window;
        reference_build(&e->older, window, window->by_age[e->misses / 3 % (window->count - 1)]);
        return tracker_track(&e->tracker, &e->older, frame, &guesses, true, alignment) ? &e->older
                                                                                       : 0;
    }
    return tracker_track(&e->tracker, &e->reference, frame, &guesses, resuming, alignment)
               ? &e->reference
               : 0;
}

static edso_reason track(Estimator *e, double exposure_us, bool *is_keyframe) {
    Alignment alignment;
    const Reference *reference = find_in_map(e, exposure_us, &alignment);
    if (!reference) return EDSO_REASON_NO_MATCH;
    View view = alignment_view(&alignment, reference, exposure_us);
    if (!motion_allows(&e->motion, &view, e->clock.now_s, reference->scene_inverse_depth))
        return EDSO_REASON_IMPLAUSIBLE;
    motion_update(&e->motion, &view, e->clock.now_s);
    e->health = health_of_alignment(&alignment, reference);
    e->keyframe_need = keyframe_need(&alignment, reference, &e->frame.pyramid.level[0]);

    TrackedFrame *frame = &e->frame;
    frame->view = view;
    frame->reference_id = reference->keyframe_id;
    frame->T_frame_reference = alignment.T_frame_reference;
    frame->is_keyframe =
        e->keyframe_need > 1 || reference == &e->older || alignment_match(&alignment) < 0.5 * 1;
    stopwatch_lap(&e->watch, EDSO_STAGE_TRACK);
    mapping_submit(&e->mapping, frame);
    stopwatch_start(&e->watch);
    *is_keyframe = frame->is_keyframe;
    e->keyframes += frame->is_keyframe;
    hear_from_mapper(e, false);
    return EDSO_REASON_NONE;
}

/* The length of the new map's first baseline. The first map's scene is one unit away. A later one
 * takes the old speed where that is fresh and plausible, and otherwise a like scene depth. */
static double choose_baseline(const Estimator *e, const Parallax *parallax) {
    if (e->maps_started == 0) return parallax->median_inverse_depth;
    double by_depth = parallax->median_inverse_depth / e->reference.scene_inverse_depth;
    double speed = vec3_norm(vec3_load(e->motion.smoothed));
    double by_speed = speed * (e->clock.now_s - e->start_up.first_time_s);
    bool fresh = e->clock.now_s - e->motion.time_s < LONGEST_COAST_S;
    return fresh && fabs(log(by_speed / by_depth)) < log(2) ? by_speed : by_depth;
}

static MapStart plan_map(Estimator *e, Parallax *parallax, double exposure_us) {
    StartUp *start_up = &e->start_up;
    double baseline = choose_baseline(e, parallax);
    parallax->T_last_first.t = vec3_scale(parallax->T_last_first.t, baseline);
    for (int i = 0; i < parallax->seed_count; i++) start_up->seeds[i].inverse_depth /= baseline;

    View first = {.exposure_us = start_up->first_view.exposure_us, .brightness_held = true};
    first.T_cam_world =
        e->maps_started ? start_up->first_view.T_cam_world : se3_inverse(parallax->T_last_first);
    View second = exposed_like(e, &first, exposure_us);
    second.T_cam_world =
        e->maps_started ? se3_mul(parallax->T_last_first, first.T_cam_world) : se3_identity();
    double log_gain = log((pyramid_brightness(&e->frame.pyramid).mean + 1) /
                          (pyramid_brightness(&start_up->first).mean + 1));
    if (!second.brightness_held || fabs(log_gain - second.log_gain) > 1)
        second.log_gain = log_gain, second.brightness_held = false;
    return (MapStart){{&start_up->first, &e->frame.pyramid},
                      {first, second},
                      start_up->seeds,
                      parallax->seed_count,
                      parallax->median_inverse_depth / baseline};
}

static edso_reason start_map(Estimator *e, double exposure_us) {
    View predicted = {motion_predict(&e->motion, e->clock.now_s), .exposure_us = exposure_us};
    Parallax parallax;
    edso_reason reason =
        start_up_watch(&e->start_up, &e->frame.pyramid, &predicted, e->clock.now_s, &parallax);
    if (reason != EDSO_REASON_NONE) return reason;
    MapStart start = plan_map(e, &parallax, exposure_us);
    start_up_forget(&e->start_up);

    /* The new map has to pass the test of any frame: its first view must be found in it. */
    Mapper *mapper = mapping_borrow(&e->mapping);
    e->has_map = false;
    if (!mapper_start(mapper, &start, &e->older, &e->watch)) return EDSO_REASON_NO_MATCH;
    const Keyframe *first = &mapper->window.slot[mapper->window.by_age[0]];
    Alignment alignment;
    tracker_restart(&e->tracker);
    if (!tracker_track(&e->tracker, &e->older, &first->pyramid,
                       &(Guesses){first->view, first->view}, true, &alignment))
        return EDSO_REASON_NO_MATCH;

    Reference spare = e->reference;
    e->reference = e->older, e->older = spare;
    double velocity[6];
    se3_log(parallax.T_last_first, velocity);
    for (int i = 0; i < 6; i++) velocity[i] /= e->clock.now_s - e->start_up.first_time_s;
    motion_start(&e->motion, &e->reference.view, e->clock.now_s, velocity);
    e->health = health_of_alignment(&alignment, &e->reference);
    e->has_map = true;
    e->maps_started++;
    e->keyframes += 2;
    return EDSO_REASON_NONE;
}

static edso_reason locate(Estimator *e, double exposure_us, bool *is_keyframe) {
    hear_from_mapper(e, e->misses > 0 || e->keyframe_need > OVERDUE);
    if (pyramid_brightness(&e->frame.pyramid).contrast < LOWEST_CONTRAST)
        return EDSO_REASON_NO_TEXTURE;
    edso_reason in_map = e->has_map ? track(e, exposure_us, is_keyframe) : EDSO_REASON_NO_MATCH;
    if (in_map == EDSO_REASON_NONE) {
        start_up_forget(&e->start_up);
        return in_map;
    }
    stopwatch_lap(&e->watch, EDSO_STAGE_TRACK);
    if (e->has_map && e->misses == 0) return in_map;
    edso_reason new_map = start_map(e, exposure_us);
    stopwatch_lap(&e->watch, EDSO_STAGE_START_UP);
    *is_keyframe = new_map == EDSO_REASON_NONE;
    bool coasting = e->has_map && e->clock.now_s - e->motion.time_s < LONGEST_COAST_S;
    return new_map == EDSO_REASON_NO_PARALLAX && coasting ? in_map : new_map;
}

edso_pose estimator_step(Estimator *e, int64_t time_ns, double exposure_us) {
    bool time_follows = frame_clock_tick(&e->clock, time_ns), is_keyframe = false;
    uint64_t fingerprint = pyramid_fingerprint(&e->frame.pyramid);
    bool repeats = fingerprint == e->fingerprint && e->maps_started > 0 &&
                   pyramid_brightness(&e->frame.pyramid).contrast >= LOWEST_CONTRAST;
    e->fingerprint = fingerprint;

    /* A sensor's noise never repeats. A brief repeat shows the last pose again, and no more. */
    edso_reason reason = EDSO_REASON_FROZEN;
    if (!repeats)
        reason = locate(e, exposure_us, &is_keyframe);
    else if (e->misses == 0 && e->clock.now_s - e->motion.time_s < LONGEST_REPEAT_S)
        reason = EDSO_REASON_NONE;
    bool believed = reason == EDSO_REASON_NONE;
    e->misses = believed ? 0 : e->misses + 1;

    edso_pose pose = {.reason = reason, .is_keyframe = is_keyframe, .orientation = {0, 0, 0, 1}};
    if (e->maps_started == 0) return pose;
    health_describe(&e->health, &e->motion, believed ? e->motion.time_s : e->clock.now_s,
                    e->reference.scene_inverse_depth, &pose);
    pose.resets = e->maps_started - 1;
    bool coasting = e->clock.now_s - e->motion.time_s < LONGEST_COAST_S;
    pose.state = believed ? EDSO_TRACKING : coasting ? EDSO_COASTING : EDSO_LOST;
    if (believed && e->reference.assumed_share > 0.5f) pose.reason = EDSO_REASON_ASSUMED_DEPTH;
    if (believed && !time_follows) pose.reason = EDSO_REASON_BAD_TIME;
    return pose;
}
