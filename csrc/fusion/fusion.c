#include "fusion/fusion.h"

#include "inertial/first_belief.h"

static const double LONGEST_STEP_S = 5, SHORTEST_STEP_S = 1e-4;
static const double STALE_READING_S = 0.1;
static const double LOST_PLACE_VARIANCE = 1, LOST_GRAVITY_VARIANCE = 1;
static const double MOST_SURPRISE = 40, LONGEST_DOUBT_S = 0.16;
/* Standard deviations under which the IMU's prediction is better than the last velocity's. */
static const double USEFUL_TURN = 0.02, USEFUL_SCALE = 0.25;
/* Standard deviations: of the last velocity's guess, and of where the map puts a true pose. */
static const double GUESSED_PIXELS = 3, MAP_PIXELS = 0.2;
/* Over a longer time the frames in between say more than a link of the two ends would. */
static const double LONGEST_LINK_S = 0.8;
static const double LONGEST_TURN_S = 3;
static const float MOSTLY_MEASURED = 0.1f; /* the share of guessed depths */

void fusion_init(Fusion *f, Arena *arena, const edso_imu *imu, const Pyramid *shape) {
    if (!imu) return;
    f->enabled = true;
    f->imu = *imu;
    f->noise = noise_of_imu(imu);
    f->belief = first_belief(imu);
    f->world.R_world_anchor = mat3_identity();
    f->claim.scale_deviation = f->claim.earlier_deviation = 1;
    readings_init(&f->readings, arena);
    rest_init(&f->rest, arena, shape);
}

static void predict_to(Fusion *f, int64_t time_ns) {
    Belief *belief = &f->belief;
    StateMatrix F;
    if (seconds_between(belief->time_ns, time_ns) > 0)
        belief_predict(
            belief,
            preintegrate(&f->readings, &f->noise, belief->mean.errors, belief->time_ns, time_ns),
            F);
}

/* Anchors the belief where its camera is now, without moving anything in the world. */
static void reanchor(Fusion *f, Anchor anchor, Se3 T_cam_map) {
    InertialState known = belief_with_true_gravity(&f->belief).mean;
    /* A pose that is not claimed is not worth following: it may be anywhere. */
    if (!claim_is_metric(&f->claim)) known.T_anchor_cam.t = f->world.recent = (Vec3){0, 0, 0};
    world_move_in_metres(&f->world, known.scale, known.T_anchor_cam);
    StateMatrix F;
    belief_reanchor(&f->belief, F);
    f->anchor = anchor, f->anchor_ns = f->belief.time_ns, f->T_anchor_map = T_cam_map;
}

static void restart_motion(Fusion *f, int64_t time_ns, ClaimState claim) {
    claim_withdraw(&f->claim, claim);
    belief_restart_motion(&f->belief, time_ns, f->now.force);
    f->anchor = ANCHOR_ADRIFT, f->anchor_ns = time_ns;
}

/* While nothing is claimed or seen, only gravity is worth keeping, and only once it is known. */
static void drift(Fusion *f) {
    bool far = belief_variance(&f->belief, PLACE, 3) > LOST_PLACE_VARIANCE;
    if (claim_is_metric(&f->claim) || (fusion_is_in_map(f) && !far)) return;
    reanchor(f, ANCHOR_ADRIFT, se3_identity());
    if (belief_variance(&f->belief, GRAVITY, 3) > LOST_GRAVITY_VARIANCE)
        restart_motion(f, f->belief.time_ns, CLAIM_NOTHING);
}

static void go_on_unseen(Fusion *f) {
    int64_t time_ns = f->belief.time_ns;
    if (f->anchor == ANCHOR_AT_REST) {
        if (rest_hold(&f->rest, &f->belief)) {
            claim_hear(&f->claim, 0, f->step_s);
            return;
        }
        f->anchor = ANCHOR_ADRIFT, f->rested_ns = f->belief.time_ns;
        predict_to(f, time_ns);
    } else if (rest_is_seen(&f->rest) && rest_is_felt(&f->belief, f->now)) {
        reanchor(f, ANCHOR_AT_REST, se3_identity());
        rest_begin(&f->rest, &f->belief);
    } else {
        drift(f);
    }
}

void fusion_advance(Fusion *f, int64_t time_ns, const Pyramid *frame, bool tracking) {
    f->step_s = 0;
    if (!f->enabled || !f->readings.count) return;
    double offset_s = f->belief.mean.errors.time_offset_s;
    double step_s = seconds_between(f->belief.time_ns, time_ns);
    f->heard = readings_distance_s(&f->readings, time_ns, offset_s) < STALE_READING_S;
    f->now = readings_round(&f->readings, time_ns, offset_s);
    /* A time that comes twice gets the same pose twice. Any more, and the pose would stand while
     * the vehicle flies on. */
    bool stalled = step_s < SHORTEST_STEP_S;
    bool lost_time =
        step_s > LONGEST_STEP_S || step_s < -SHORTEST_STEP_S || (stalled && f->stalled);
    f->stalled = stalled;
    if (f->anchor == ANCHOR_NONE || lost_time) {
        f->rested_ns = 0;
        restart_motion(f, time_ns, CLAIM_NOTHING);
        if (!f->heard) f->anchor = ANCHOR_NONE;
        return;
    }
    if (stalled) return;
    f->step_s = step_s;
    predict_to(f, time_ns);
    rest_watch(&f->rest, frame, step_s, &f->belief, f->now);
    if (!tracking) go_on_unseen(f);
}

bool fusion_predict(const Fusion *f, const Reference *reference, Se3 T_guess_map,
                    PosePrior *prior) {
    const Belief *belief = &f->belief;
    double turn_variance = belief_variance(belief, TURN, 3) / 3;
    if (!f->step_s || !fusion_is_in_map(f) || f->claim.state == CLAIM_DISTRUST ||
        turn_variance > pow2(USEFUL_TURN))
        return false;
    double pixel = 1 / pinhole_focal(reference->K), scene = reference->scene_inverse_depth;
    double place_variance = pow2(GUESSED_PIXELS * pixel / scene);
    Se3 T_anchor_cam = {belief->mean.T_anchor_cam.R, se3_between(f->T_anchor_map, T_guess_map).t};
    if (belief_scale_deviation(belief) < USEFUL_SCALE) {
        T_anchor_cam.t = vec3_scale(belief->mean.T_anchor_cam.t, 1 / belief->mean.scale);
        place_variance = belief_map_place_variance(belief) / 3;
    }
    Se3 T_reference_anchor = se3_between(reference->view.T_cam_world, f->T_anchor_map);
    *prior = (PosePrior){se3_normalised(se3_inverse(se3_mul(T_reference_anchor, T_anchor_cam))),
                         place_variance + pow2(MAP_PIXELS * pixel / scene),
                         turn_variance + pow2(MAP_PIXELS * pixel)};
    return true;
}

bool fusion_turn_since(const Fusion *f, double earlier_s, Mat3 *R_now_then, double *variance) {
    if (!f->step_s || f->claim.state == CLAIM_DISTRUST) return false;
    int64_t now_ns = f->belief.time_ns;
    if (f->rested_ns) earlier_s = fmin(earlier_s, seconds_between(f->rested_ns, now_ns));
    if (!(earlier_s > 0 && earlier_s < LONGEST_TURN_S)) return false;
    Belief belief = f->belief;
    StateMatrix F;
    belief_reanchor(&belief, F);
    int64_t then_ns = (int64_t)((uint64_t)now_ns - (uint64_t)(1e9 * earlier_s));
    belief_predict(&belief,
                   preintegrate(&f->readings, &f->noise, belief.mean.errors, then_ns, now_ns), F);
    *R_now_then = mat3_transpose(belief.mean.T_anchor_cam.R);
    *variance = belief_variance(&belief, TURN, 3) / 3;
    return true;
}

/* False when the belief cannot be reconciled with the camera. */
static bool correct(Fusion *f, const Fix *fix) {
    Innovation innovation = innovation_of(&f->belief, fix);
    if (!claim_hear(&f->claim, innovation.surprise, f->step_s)) return false;
    /* A wrong pose is more likely than a wrong IMU, but not for long. */
    f->doubted_s = innovation.surprise > MOST_SURPRISE ? f->doubted_s + f->step_s : 0;
    if (f->doubted_s > 0 && f->doubted_s < LONGEST_DOUBT_S && claim_is_metric(&f->claim))
        return true;
    if (innovation.surprise > MOST_SURPRISE) {
        belief_yield(&f->belief, fix);
        innovation = innovation_of(&f->belief, fix);
    }
    /* Standing still shows no scale, and the noise would pass for motion. */
    double gain[STATES][6];
    belief_correct(&f->belief, &innovation, rest_is_seen(&f->rest) ? TIME_OFFSET : STATES, gain);
    return isfinite(innovation.surprise) && belief_is_plausible(&f->belief, &f->imu);
}

bool fusion_see(Fusion *f, const Sight *sight) {
    if (!f->step_s) return true;
    if (fusion_is_in_map(f)) {
        Fix fix = sight_as_frame(sight, f->T_anchor_map);
        if (correct(f, &fix)) return true;
        bool was_trusted = f->claim.state != CLAIM_DISTRUST;
        int64_t time_ns = f->belief.time_ns;
        f->belief = first_belief(&f->imu);
        belief_restart_scale(&f->belief, sight->reference->scene_inverse_depth);
        restart_motion(f, time_ns, CLAIM_DISTRUST);
        if (was_trusted) return false;
    }
    reanchor(f, ANCHOR_IN_MAP, sight->T_cam_map);
    return true;
}

void fusion_link(const Fusion *f, const Sight *sight, InertialLink *link) {
    link->kind = LINK_NONE;
    if (!f->step_s || !fusion_is_in_map(f)) return;
    StateMatrix F;
    link->kind = LINK_AFRESH;
    link->scale_drift = sight_scale_drift(sight);
    link->belief = f->belief;
    belief_reanchor(&link->belief, F);
    if (f->anchor != ANCHOR_KEYFRAME || f->claim.state == CLAIM_DISTRUST ||
        seconds_between(f->anchor_ns, f->belief.time_ns) > LONGEST_LINK_S)
        return;
    link->kind = LINK_BY_READINGS;
    link->fix = sight_as_keyframe(sight, f->T_anchor_map);
    link->sums = preintegrate(&f->readings, &f->noise, f->belief.mean.errors, f->anchor_ns,
                              f->belief.time_ns);
}

void fusion_adopt(Fusion *f, const Reference *reference) {
    if (!fusion_is_in_map(f)) return;
    f->anchor = ANCHOR_IN_MAP;
    int64_t now_ns = f->belief.time_ns, keyframe_ns = reference->belief.time_ns;
    if (!reference->has_belief || keyframe_ns < f->anchor_ns || keyframe_ns > now_ns) return;
    InertialState before = belief_with_true_gravity(&f->belief).mean;
    Vec3 place = world_place(&f->world, &before);
    world_move_in_map(&f->world, se3_between(f->T_anchor_map, reference->view.T_cam_world));
    f->belief = reference->belief;
    f->anchor = ANCHOR_KEYFRAME, f->anchor_ns = keyframe_ns;
    f->T_anchor_map = reference->view.T_cam_world;
    predict_to(f, now_ns);

    /* The window's correction is taken gradually. But where depths were guessed it is a change of
     * the map's unit, and the IMU knew better where the camera went. */
    InertialState after = belief_with_true_gravity(&f->belief).mean;
    bool guessed = reference->guessed_share > MOSTLY_MEASURED;
    if (guessed) world_settle(&f->world, after.scale, 1);
    Vec3 *kept = guessed ? &f->world.settled : &f->world.easing;
    *kept = vec3_add(*kept, vec3_sub(place, world_place(&f->world, &after)));
}

void fusion_start_map(Fusion *f, const Reference *reference, Chain *chain) {
    if (!f->enabled) return;
    reanchor(f, f->anchor ? ANCHOR_ADRIFT : ANCHOR_NONE, reference->view.T_cam_world);
    belief_restart_scale(&f->belief, reference->scene_inverse_depth);
    if (!f->step_s) return;
    f->anchor = ANCHOR_KEYFRAME;
    chain_restart(chain, &f->belief);
}
