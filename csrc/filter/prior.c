#include "filter/prior.h"

#include "math/scalar.h"

/* Standard deviations at the start. */
static const double USUAL_GYRO_BIAS = 0.05, TIME_OFFSET_ERROR_S = 0.015;
static const double MOUNTING_ERROR = 0.025, LEVER_ERROR = 0.01, ALTITUDE_GAIN_ERROR = 0.025;
static const double UNKNOWN_ACCELERATION = 4, UNKNOWN_DEPTH = 40, UNKNOWN_ALTITUDE = 3000;
static const double GYRO_BIAS_STEP = 0.02, ACCEL_BIAS_STEP = 0.5;
/* The most that an angle or a rate can be wrong by, and a force. */
static const double MOST_RADIANS = 0.25, MOST_FORCE = 1.8;

Filter filter_prior(const edso_imu *imu) {
    Filter filter = {
        .mean = {se3_identity(), .T_cam_imu = se3_normalised(se3_load(imu->T_cam_imu))}};
    filter_forget(&filter, GYRO_BIAS, 3, USUAL_GYRO_BIAS);
    filter_forget(&filter, ACCEL_BIAS, 3, USUAL_ACCEL_BIAS);
    filter_forget(&filter, MOUNTING, 3, MOUNTING_ERROR);
    filter_forget(&filter, LEVER, 3, LEVER_ERROR);
    filter_restart_clock(&filter, imu->time_offset_s);
    filter_restart_scale(&filter, 1);
    filter_forget(&filter, ALTITUDE_GAIN, 1, ALTITUDE_GAIN_ERROR);
    return filter;
}

void filter_restart_motion(Filter *filter, int64_t time_ns, Vec3 force) {
    State *state = &filter->mean;
    Vec3 up = mat3_apply(&state->T_cam_imu.R, force);
    filter->time_ns = time_ns;
    state->T_anchor_cam = se3_identity();
    state->velocity = (Vec3){0, 0, 0};
    state->gravity = vec3_scale(up, -GRAVITY_LENGTH / (vec3_norm(up) + 1e-9));
    filter_forget(filter, PLACE, 6, 0);
    filter_forget(filter, VELOCITY, 3, UNKNOWN_SPEED);
    filter_forget(filter, GRAVITY, 3, UNKNOWN_ACCELERATION);
}

void filter_restart_scale(Filter *filter, double scene_inverse_depth) {
    filter->mean.scale = UNKNOWN_DEPTH / 10 * scene_inverse_depth;
    filter_forget(filter, SCALE, 1, UNKNOWN_DEPTH * scene_inverse_depth);
}

void filter_restart_altitude(Filter *filter) {
    filter_forget(filter, ALTITUDE, 1, UNKNOWN_ALTITUDE);
}

void filter_restart_clock(Filter *filter, double time_offset_s) {
    filter->mean.errors.time_offset_s = time_offset_s;
    filter_forget(filter, TIME_OFFSET, 1, TIME_OFFSET_ERROR_S);
}

void filter_allow_offset(Filter *filter) {
    const State *state = &filter->mean;
    double length = vec3_norm(state->gravity), trade[STATES] = {0};
    double excess = clamp(fabs(length - GRAVITY_LENGTH) - 4 * USUAL_ACCEL_BIAS, 0, MOST_FORCE);
    Vec3 step = vec3_scale(state->gravity, excess / 2 / length);
    Mat3 R_anchor_imu = mat3_mul(state->T_anchor_cam.R, state->T_cam_imu.R);
    vec3_store(trade + GRAVITY, step);
    vec3_store(trade + ACCEL_BIAS, mat3_unapply(&R_anchor_imu, step));
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES; j++) filter->covariance[i][j] += trade[i] * trade[j];
}

void filter_loosen_biases(Filter *filter, double gyro, double accel, double since_s, int boldness) {
    gyro = fmin(gyro, boldness * GYRO_BIAS_STEP), accel = fmin(accel, boldness * ACCEL_BIAS_STEP);
    filter_loosen(filter, GYRO_BIAS, 3, pow2(gyro));
    filter_loosen(filter, TURN, 3, pow2(gyro * since_s));
    filter_loosen(filter, GRAVITY, 3, pow2(GRAVITY_LENGTH * gyro * fmax(since_s - NOTICE_S, 0)));
    filter_loosen(filter, ACCEL_BIAS, 3, pow2(accel));
    filter_loosen(filter, VELOCITY, 3, pow2(accel * since_s));
    filter_loosen(filter, PLACE, 3, pow2(accel * since_s * since_s / 2));
}

static bool is_within(const Filter *filter, int first, double error, double most) {
    return error < most + 2 * sqrt(filter_variance(filter, first, 3));
}

bool filter_is_plausible(const Filter *filter, const edso_imu *imu) {
    const State *state = &filter->mean;
    Mat3 bend = se3_between(state->T_cam_imu, se3_load(imu->T_cam_imu)).R;
    double gravity_error = fabs(vec3_norm(state->gravity) - GRAVITY_LENGTH);
    return is_within(filter, GYRO_BIAS, vec3_norm(state->errors.gyro_bias), MOST_RADIANS) &&
           is_within(filter, ACCEL_BIAS, vec3_norm(state->errors.accel_bias), MOST_FORCE) &&
           is_within(filter, MOUNTING, vec3_norm(so3_log(bend)), MOST_RADIANS) &&
           is_within(filter, GRAVITY, gravity_error, MOST_FORCE) &&
           state->scale > -4 * sqrt(filter->covariance[SCALE][SCALE]) &&
           se3_is_finite(state->T_anchor_cam);
}
