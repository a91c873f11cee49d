#include "fusion/report.h"

static const double SETTLING_S = 2, EASING_S = 0.2;
/* From rest to the first map, the corners show that the camera has barely moved. */
static const double LIFTING_OFF_M = 0.05;
static const int RESTING_QUALITY = 100, LIFTING_OFF_QUALITY = 50;
static const double SILENT_S = 0.3, STILL_UNFELT_S = 1;

static Evidence evidence_of(const Fusion *f, const Belief *known, const edso_pose *pose) {
    bool in_map = pose->state == EDSO_TRACKING && fusion_is_in_map(f);
    bool still =
        in_map ? rest_is_seen(&f->rest) && rest_is_felt(known, f->now) : fusion_is_at_rest(f);
    double by_scale = belief_variance(known, SCALE, 1) * vec3_dot(f->world.recent, f->world.recent);
    return (Evidence){
        .seen = still    ? SEEN_STILL
                : in_map ? SEEN_MOVING
                         : SEEN_NOTHING,
        .step_s = f->step_s,
        .scale_deviation = belief_scale_deviation(known),
        .place_deviation_m = sqrt(belief_variance(known, PLACE, 3) + by_scale),
        .speed_deviation = sqrt(belief_variance(known, VELOCITY, 3)),
        .force = f->readings.force_size,
        .tilt_deviation = sqrt(belief_variance(known, GRAVITY, 3)) / GRAVITY_LENGTH,
    };
}

/* A claim begins at the origin, or where the last one ended. */
static void begin_world(Fusion *f, const Belief *known) {
    Vec3 moved = mat3_apply(&f->world.R_world_anchor, known->mean.T_anchor_cam.t);
    f->world.settled = vec3_sub(f->last_claimed, moved);
    f->world.recent = f->world.easing = (Vec3){0, 0, 0};
}

static void set_state(const Fusion *f, const Evidence *evidence, edso_pose *pose) {
    if (fusion_is_at_rest(f)) {
        pose->state = EDSO_TRACKING, pose->reason = EDSO_REASON_NONE;
        pose->quality = RESTING_QUALITY;
    } else if (evidence->seen == SEEN_NOTHING) {
        bool lifting_off =
            pose->reason == EDSO_REASON_NO_PARALLAX && evidence->place_deviation_m < LIFTING_OFF_M;
        pose->state = lifting_off ? EDSO_TRACKING : EDSO_COASTING;
        pose->quality = lifting_off * LIFTING_OFF_QUALITY;
    }
}

/* On the camera's axes: the gyro's, or the camera's own while the IMU is silent. */
static Vec3 rate_of_turn(const Fusion *f, const InertialState *state, const edso_pose *pose) {
    if (fusion_is_at_rest(f)) return (Vec3){0, 0, 0};
    if (!f->heard) return vec3_load(pose->angular_velocity);
    return mat3_apply(&state->T_cam_imu.R, vec3_sub(f->now.rate, state->errors.gyro_bias));
}

void report_pose(Fusion *f, edso_pose *pose) {
    if (!f->enabled) return;
    Belief known = belief_with_true_gravity(&f->belief);
    Evidence evidence = evidence_of(f, &known, pose);
    bool was_metric = claim_is_metric(&f->claim);
    claim_judge(&f->claim, &evidence);
    pose->resets = claim_count_resets(&f->claim, pose->resets);
    if (!claim_is_metric(&f->claim)) return;

    world_level(&f->world, known.mean.gravity);
    if (!was_metric) begin_world(f, &known);
    if (f->claim.state == CLAIM_METRES)
        world_settle(&f->world, known.mean.scale, fmin(f->step_s / SETTLING_S, 1));
    f->world.easing = vec3_scale(f->world.easing, exp(-f->step_s / EASING_S));
    if (fusion_is_at_rest(f))
        known.mean.T_anchor_cam = se3_identity(), known.mean.velocity = (Vec3){0, 0, 0};
    world_describe(&f->world, &known, rate_of_turn(f, &known.mean, pose), pose);
    f->last_claimed = vec3_load(pose->position);
    set_state(f, &evidence, pose);
    pose->metric = pose->levelled = true;
}

bool report_points(const Fusion *f, edso_point *points, int count) {
    if (!claim_is_metric(&f->claim)) return true;
    double scale = belief_with_true_gravity(&f->belief).mean.scale;
    if (!fusion_is_in_map(f) || f->claim.scale_deviation == 1) return false;
    Se3 T_world_anchor = world_anchor(&f->world, scale);
    for (edso_point *point = points; point < points + count; point++) {
        float *p = point->position;
        Vec3 in_anchor = vec3_scale(se3_apply(&f->T_anchor_map, (Vec3){p[0], p[1], p[2]}), scale);
        Vec3 in_world = se3_apply(&T_world_anchor, in_anchor);
        p[0] = in_world.x, p[1] = in_world.y, p[2] = in_world.z;
        point->inverse_depth /= scale;
    }
    return true;
}

static edso_imu_state state_of(const Fusion *f) {
    const Belief *belief = &f->belief;
    if (f->anchor == ANCHOR_NONE ||
        readings_distance_s(&f->readings, belief->time_ns, belief->mean.errors.time_offset_s) >
            SILENT_S)
        return EDSO_IMU_NO_READINGS;
    switch (f->claim.state) {
    case CLAIM_METRES:
        return EDSO_IMU_READY;
    case CLAIM_NEARBY:
        return EDSO_IMU_NEEDS_ACCELERATION;
    case CLAIM_RECKONING:
        return EDSO_IMU_NEEDS_MAP;
    case CLAIM_DISTRUST:
        return EDSO_IMU_DISAGREES;
    case CLAIM_NOTHING:
        break;
    }
    if (f->rest.stillness.still_s > STILL_UNFELT_S) return EDSO_IMU_DISAGREES;
    bool tracking = fusion_is_in_map(f) && f->claim.unseen_s == 0;
    return tracking ? EDSO_IMU_NEEDS_ACCELERATION : EDSO_IMU_NEEDS_MAP;
}

edso_imu_status report_status(const Fusion *f) {
    const Readings *readings = &f->readings;
    Belief known = f->anchor ? belief_with_true_gravity(&f->belief) : f->belief;
    edso_imu_status status = {
        .state = state_of(f),
        .at_rest = f->claim.state == CLAIM_METRES && rest_is_seen(&f->rest),
        .scale_deviation = f->claim.scale_deviation,
        .time_offset_s = known.mean.errors.time_offset_s,
        .time_offset_deviation_s = sqrt(belief_variance(&known, TIME_OFFSET, 1)),
        .mounting_deviation = sqrt(belief_variance(&known, MOUNTING, 3)),
        .vibration = sqrt(readings->force_spread),
        .readings = readings->taken,
        .rejected = readings->rejected,
        .gaps = readings->gaps,
        .clipped = readings->clipped,
    };
    vec3_store(status.gyro_bias, known.mean.errors.gyro_bias);
    vec3_store(status.accel_bias, known.mean.errors.accel_bias);
    se3_store(status.T_cam_imu, known.mean.T_cam_imu);
    return status;
}
