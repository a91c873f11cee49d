#include "estimator/in_map.h"

#include "estimator/guidance.h"
#include "tracking/keyframe_need.h"

static const float USUAL_STEP_S = 0.033f, MOST_PATIENCE = 2;

static View predict(const Estimator *e) {
    View view = view_exposed_for(&e->reference.view, e->exposure_us);
    bool held = view.brightness_held && e->response_known;
    if (!held) view = view_exposed_for(&e->motion.last, e->exposure_us);
    view.brightness_held = held;
    view.T_cam_world = motion_predict(&e->motion, e->clock.now_s);
    return view;
}

void hear_from_mapper(Estimator *e, bool wait) {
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
        fusion_adopt(&e->fusion, &e->reference, mapping_filter(&e->mapping));
    } else {
        phase_move(&e->phase, MAP_GIVEN_UP);
    }
}

/* While tracking is lost, every third frame tries one of the window's older keyframes. */
static const Reference *choose_reference(Estimator *e) {
    if (e->phase == PHASE_TRACKING || e->misses % 3) return &e->reference;
    const Window *window = &mapping_borrow(&e->mapping)->window;
    reference_build(&e->older, window, window->by_age[e->misses / 3 % (window->count - 1)]);
    return &e->older;
}

/* A slow camera moves further between frames, and leaves more time to find it. */
static float patience(const Estimator *e) {
    if (e->phase == PHASE_TRACKING) return clamp(e->motion.step_s / USUAL_STEP_S, 1, MOST_PATIENCE);
    return is_turn_of_old_map(e) || !start_up_is_promising(&e->start_up) ? 1 : 0;
}

/* A rolling shutter needs the rate of turn. Without a gyro, that is known only now. */
static View settled_view(Estimator *e, const Reference *reference, Alignment *alignment) {
    View view = alignment_view(alignment, reference, e->exposure_us);
    Vec3 rate;
    if (!guide_rate(&e->fusion, &rate)) {
        Motion motion = e->motion;
        motion_update(&motion, &view, e->clock.now_s);
        rate = motion_rate(&motion, e->clock.now_s);
    }
    Sweep sweep = shutter_settle(&e->shutter, rate, &e->tracker.aligner, reference,
                                 &e->frame.pyramid, alignment);
    view = alignment_view(alignment, reference, e->exposure_us);
    view.sweep = sweep;
    return view;
}

edso_reason track_in_map(Estimator *e) {
    /* Its depths would soon bend to fit wherever the pose had slid, so the map is given up. */
    if (is_ill_constrained(&e->reference)) {
        phase_move(&e->phase, MAP_GIVEN_UP);
        return EDSO_REASON_ILL_CONSTRAINED;
    }
    TrackedFrame *frame = &e->frame;
    const Reference *reference = choose_reference(e);
    Guesses guesses = {predict(e), e->motion.last, e->motion.turn_rate, .patience = patience(e)};
    PosePrior inertial;
    if (guide_pose(&e->fusion, reference, guesses.predicted.T_cam_world, &inertial))
        guesses.inertial = &inertial;
    Alignment alignment;
    bool resuming = e->phase == PHASE_SEARCHING;
    if (!tracker_track(&e->tracker, reference, &frame->pyramid, &guesses, resuming, &alignment))
        return EDSO_REASON_NO_MATCH;
    frame->view = settled_view(e, reference, &alignment);
    if (!motion_allows(&e->motion, &frame->view, e->clock.now_s, reference->scene_inverse_depth))
        return EDSO_REASON_IMPLAUSIBLE;
    Mat3 R_now_before = se3_between(frame->view.T_cam_world, e->motion.last.T_cam_world).R;
    motion_update(&e->motion, &frame->view, e->clock.now_s);
    e->health = health_of_alignment(&alignment, reference);
    e->keyframe_need = keyframe_need(&alignment, reference, &frame->pyramid.level[0]);
    frame->reference_id = reference->keyframe_id;
    frame->T_frame_reference = alignment.T_frame_reference;
    Sight sight = {frame->view.T_cam_world, &e->health, &e->reference,
                   e->misses ? NULL : &R_now_before};
    if (!fusion_see(&e->fusion, &e->camera, &sight)) {
        phase_move(&e->phase, MAP_GIVEN_UP);
        return EDSO_REASON_IMPLAUSIBLE;
    }
    if (e->camera.stuck) return EDSO_REASON_FROZEN;
    bool due = e->keyframe_need > 1 || reference == &e->older;
    frame->is_keyframe = should_be_keyframe(&alignment, reference, due);
    if (frame->is_keyframe) fusion_link(&e->fusion, &sight, &frame->link);
    return EDSO_REASON_NONE;
}

void submit_to_mapper(Estimator *e) {
    if (e->recalibrated) { /* since this frame was rectified */
        e->frame.is_keyframe = false;
        return;
    }
    e->frame.may_recalibrate = !e->start_up.has_first;
    mapping_submit(&e->mapping, &e->frame);
    e->keyframes += e->frame.is_keyframe;
    hear_from_mapper(e, false);
}
