#include "inertial/first_belief.h"

#include "math/scalar.h"

static const ImuNoise FLIGHT_CONTROLLER = {0.001, 0.02, 1e-4, 0.003};
/* An Allan plot's figures are those of a still sensor at one temperature. */
static const ImuNoise FLOOR = {3e-4, 0.004, 2e-5, 0.002};
static const double NO_SENSOR_IS_BELOW = 0.01; /* of the floor */

/* Standard deviations. */
static const double GYRO_BIAS_DEVIATION = 0.05;
static const double ACCEL_BIAS_DEVIATION = 0.1;
static const double TIME_OFFSET_DEVIATION_S = 0.015;
static const double MOUNTING_DEVIATION = 0.025;
static const double LEVER_DEVIATION = 0.01;
static const double SPEED_DEVIATION = 10, ACCELERATION_DEVIATION = 4;
static const double USUAL_DEPTH = 4;
static const double DEPTH_DEVIATION = 20;

static const double LARGEST_GYRO_BIAS = 0.25, LARGEST_ACCEL_BIAS = 2, LARGEST_GRAVITY_ERROR = 1.5;
static const double LARGEST_TIME_ERROR_S = 0.08, LARGEST_MOUNTING_ERROR = 0.25;

static double density(double given, double floor, double usual) {
    return given > NO_SENSOR_IS_BELOW * floor ? fmax(given, floor) : usual;
}

ImuNoise noise_of_imu(const edso_imu *imu) {
    return (ImuNoise){density(imu->gyro_noise, FLOOR.gyro, FLIGHT_CONTROLLER.gyro),
                      density(imu->accel_noise, FLOOR.accel, FLIGHT_CONTROLLER.accel),
                      density(imu->gyro_walk, FLOOR.gyro_walk, FLIGHT_CONTROLLER.gyro_walk),
                      density(imu->accel_walk, FLOOR.accel_walk, FLIGHT_CONTROLLER.accel_walk)};
}

Belief first_belief(const edso_imu *imu) {
    Belief belief = {.mean = {se3_identity(), .errors.time_offset_s = imu->time_offset_s,
                              .T_cam_imu = se3_normalised(se3_load(imu->T_cam_imu))}};
    belief_forget(&belief, GYRO_BIAS, 3, GYRO_BIAS_DEVIATION);
    belief_forget(&belief, ACCEL_BIAS, 3, ACCEL_BIAS_DEVIATION);
    belief_forget(&belief, TIME_OFFSET, 1, TIME_OFFSET_DEVIATION_S);
    belief_forget(&belief, MOUNTING, 3, MOUNTING_DEVIATION);
    belief_forget(&belief, LEVER, 3, LEVER_DEVIATION);
    belief_restart_scale(&belief, 1);
    return belief;
}

void belief_restart_motion(Belief *belief, int64_t time_ns, Vec3 force) {
    InertialState *state = &belief->mean;
    Vec3 up = mat3_apply(&state->T_cam_imu.R, force);
    belief->time_ns = time_ns;
    state->T_anchor_cam = se3_identity();
    state->velocity = (Vec3){0, 0, 0};
    state->gravity = vec3_scale(up, -GRAVITY_LENGTH / (vec3_norm(up) + 1e-9));
    belief_forget(belief, PLACE, 6, 0);
    belief_forget(belief, VELOCITY, 3, SPEED_DEVIATION);
    belief_forget(belief, GRAVITY, 3, ACCELERATION_DEVIATION);
}

void belief_restart_scale(Belief *belief, double scene_inverse_depth) {
    belief->mean.scale = USUAL_DEPTH * scene_inverse_depth;
    belief_forget(belief, SCALE, 1, DEPTH_DEVIATION * scene_inverse_depth);
}

bool belief_is_plausible(const Belief *belief, const edso_imu *imu) {
    const InertialState *state = &belief->mean;
    Mat3 bend = se3_between(state->T_cam_imu, se3_load(imu->T_cam_imu)).R;
    double gravity_doubt = sqrt(belief_variance(belief, GRAVITY, 3));
    return vec3_norm(state->errors.gyro_bias) < LARGEST_GYRO_BIAS &&
           vec3_norm(state->errors.accel_bias) < LARGEST_ACCEL_BIAS &&
           fabs(state->errors.time_offset_s - imu->time_offset_s) < LARGEST_TIME_ERROR_S &&
           vec3_norm(so3_log(bend)) < LARGEST_MOUNTING_ERROR &&
           fabs(vec3_norm(state->gravity) - GRAVITY_LENGTH) <
               LARGEST_GRAVITY_ERROR + 3 * gravity_doubt &&
           state->scale > -5 * sqrt(belief->covariance[SCALE][SCALE]) &&
           se3_is_finite(state->T_anchor_cam);
}
