#include "estimator/new_map.h"

#include "estimator/guidance.h"
#include "estimator/in_map.h"
#include "startup/map_plan.h"

/* The gyro's word on the turn since the start-up's first frame, or NULL. */
static const TurnPrior *felt_turn(const Estimator *e, TurnPrior *turn) {
    double since_s = e->clock.now_s - e->start_up.first_time_s;
    bool felt = guide_turn_since(&e->fusion, since_s, &turn->R_last_first, &turn->variance);
    return felt ? turn : NULL;
}

edso_reason watch_for_parallax(Estimator *e, Parallax *parallax) {
    StartUp *start_up = &e->start_up;
    edso_reason reason = EDSO_REASON_NONE;
    if (!start_up_follow(start_up, &e->frame.pyramid, e->clock.now_s) || is_turn_of_old_map(e) ||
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

bool start_map(Estimator *e, const Parallax *parallax) {
    bool is_first = e->phase == PHASE_STARTING;
    double seconds = e->clock.now_s - e->start_up.first_time_s;
    if (scene_is_moving(&e->fusion, parallax->median_inverse_depth / seconds) ||
        heading_is_wrong(&e->fusion, vec3_scale(parallax->T_last_first.t, -1))) {
        e->fusion.scene_moves = e->phase != PHASE_TRACKING;
        start_up_forget(&e->start_up);
        return false;
    }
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
    e->map_stepped = !is_first && !start.continues;
    e->scale.on_assumed_depths &= start.continues;
    e->keyframes += 2;
    e->frame.is_keyframe = true;
    phase_move(&e->phase, FRAME_FOUND);
    return true;
}

edso_reason review_map(Estimator *e) {
    Parallax parallax;
    bool wrong = start_up_review_is_due(&e->start_up, &e->frame.pyramid, e->clock.now_s) &&
                 start_up_contradicts(&e->start_up, &e->frame.view, felt_turn(e, &(TurnPrior){0}),
                                      &parallax);
    stopwatch_lap(&e->watch, EDSO_STAGE_START_UP);
    if (!wrong) {
        submit_to_mapper(e);
        return EDSO_REASON_NONE;
    }
    phase_move(&e->phase, MAP_GIVEN_UP);
    e->watching = WATCHING_FROM_A_GUESS;
    return start_map(e, &parallax) ? EDSO_REASON_NONE : EDSO_REASON_NO_MATCH;
}
