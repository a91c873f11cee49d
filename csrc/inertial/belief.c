#include "inertial/belief.h"

#include <string.h>

#include "math/matrix.h"
#include "math/scalar.h"

static const double GRAVITY_DEVIATION = 0.02; /* between the equator and the poles */
static const double TIME_OFFSET_WALK = 5e-5;  /* two clocks drift apart */

static Mat3 turned(Mat3 R, const double step[3]) {
    return so3_normalised(mat3_mul(so3_exp(vec3_load(step)), R));
}

static void add(Vec3 *vector, const double step[3]) {
    *vector = vec3_add(*vector, vec3_load(step));
}

void state_step(InertialState *state, const double step[STATES]) {
    add(&state->T_anchor_cam.t, step + PLACE);
    state->T_anchor_cam.R = turned(state->T_anchor_cam.R, step + TURN);
    add(&state->velocity, step + VELOCITY);
    add(&state->gravity, step + GRAVITY);
    add(&state->errors.gyro_bias, step + GYRO_BIAS);
    add(&state->errors.accel_bias, step + ACCEL_BIAS);
    state->errors.time_offset_s += step[TIME_OFFSET];
    state->scale += step[SCALE];
    add(&state->T_cam_imu.t, step + LEVER);
    state->T_cam_imu.R = turned(state->T_cam_imu.R, step + MOUNTING);
}

static void set_identity(StateMatrix F, int first) {
    memset(F, 0, sizeof(StateMatrix));
    for (int i = first; i < STATES; i++) F[i][i] = 1;
}

/* Forster et al., eq. 33, for the camera that the IMU carries. */
static InertialState predicted(const InertialState *state, const Preintegration *sums) {
    const double T = sums->seconds;
    Se3 imu = se3_mul(state->T_anchor_cam, state->T_cam_imu);
    Vec3 fallen = vec3_scale(vec3_step(state->velocity, state->gravity, T / 2), T);
    Se3 next_imu = se3_mul(imu, (Se3){sums->turn, sums->place});
    next_imu.t = vec3_add(next_imu.t, fallen);
    InertialState next = *state;
    next.T_anchor_cam = se3_normalised(se3_between(next_imu, state->T_cam_imu));
    next.velocity =
        vec3_add(vec3_step(state->velocity, state->gravity, T), mat3_apply(&imu.R, sums->velocity));
    return next;
}

/* F by the state, but for the IMU's errors, and G of the first states by the sums. */
static void differentiate(const InertialState *state, const InertialState *next,
                          const Preintegration *sums, StateMatrix F, double G[GRAVITY][SUMS]) {
    const double T = sums->seconds;
    const Mat3 R = state->T_anchor_cam.R, next_R = next->T_anchor_cam.R, I = mat3_identity();
    Mat3 imu = mat3_mul(R, state->T_cam_imu.R), next_imu = mat3_mul(next_R, state->T_cam_imu.R);
    Mat3 gained = mat3_cross(mat3_apply(&imu, sums->velocity));
    Mat3 moved = mat3_cross(mat3_apply(&imu, sums->place));
    Mat3 lever = mat3_cross(mat3_apply(&R, state->T_cam_imu.t));
    Mat3 next_lever = mat3_cross(mat3_apply(&next_R, state->T_cam_imu.t));
    Mat3 swing = R;
    ADD_BLOCK(swing.m, 0, 0, next_R, -1);

    set_identity(F, 0);
    ADD_BLOCK(F, TURN, MOUNTING, swing, 1);
    ADD_BLOCK(F, VELOCITY, TURN, gained, -1);
    ADD_BLOCK(F, VELOCITY, MOUNTING, mat3_mul(gained, R), -1);
    ADD_BLOCK(F, VELOCITY, GRAVITY, I, T);
    ADD_BLOCK(F, PLACE, VELOCITY, I, T);
    ADD_BLOCK(F, PLACE, GRAVITY, I, T * T / 2);
    ADD_BLOCK(F, PLACE, TURN, moved, -1);
    ADD_BLOCK(F, PLACE, TURN, lever, -1);
    ADD_BLOCK(F, PLACE, TURN, next_lever, 1);
    ADD_BLOCK(F, PLACE, MOUNTING, mat3_mul(moved, R), -1);
    ADD_BLOCK(F, PLACE, MOUNTING, mat3_mul(next_lever, swing), 1);
    ADD_BLOCK(F, PLACE, LEVER, swing, 1);

    ADD_BLOCK(G, TURN, SUM_TURN, next_imu, 1);
    ADD_BLOCK(G, VELOCITY, SUM_VELOCITY, imu, 1);
    ADD_BLOCK(G, PLACE, SUM_PLACE, imu, 1);
    ADD_BLOCK(G, PLACE, SUM_TURN, mat3_mul(next_lever, next_imu), 1);
}

void belief_predict(Belief *belief, Preintegration sums, StateMatrix F) {
    enum { MOVING = GRAVITY }; /* the states before it */
    preintegration_correct(&sums, belief->mean.errors);
    InertialState next = predicted(&belief->mean, &sums);
    double G[MOVING][SUMS] = {{0}}, by_errors[MOVING][IMU_ERRORS], noise[MOVING][MOVING];
    differentiate(&belief->mean, &next, &sums, F, G);
    matrix_multiply(*by_errors, *G, *sums.by_errors, MOVING, SUMS, IMU_ERRORS);
    for (int i = 0; i < MOVING; i++) memcpy(&F[i][GYRO_BIAS], by_errors[i], sizeof by_errors[i]);

    matrix_transform(*belief->covariance, *F, *belief->covariance, STATES, STATES);
    matrix_transform(*noise, *G, *sums.covariance, MOVING, SUMS);
    for (int i = 0; i < MOVING; i++)
        for (int j = 0; j < MOVING; j++) belief->covariance[i][j] += noise[i][j];
    belief_loosen(belief, GYRO_BIAS, 3, sums.gyro_walk_variance);
    for (int i = 0; i < 3; i++)
        belief_loosen(belief, ACCEL_BIAS + i, 1, sums.accel_walk_variance[i]);
    belief_loosen(belief, TIME_OFFSET, 1, pow2(TIME_OFFSET_WALK) * sums.seconds);
    belief->mean = next;
    belief->time_ns = sums.end_ns;
}

static void turn_vector(Vec3 *vector, int index, Mat3 R_cam_anchor, StateMatrix F) {
    ADD_BLOCK(F, index, index, R_cam_anchor, 1);
    ADD_BLOCK(F, index, TURN, mat3_mul(R_cam_anchor, mat3_cross(*vector)), 1);
    *vector = mat3_apply(&R_cam_anchor, *vector);
}

void belief_reanchor(Belief *belief, StateMatrix F) {
    Mat3 R_cam_anchor = mat3_transpose(belief->mean.T_anchor_cam.R);
    set_identity(F, GYRO_BIAS);
    turn_vector(&belief->mean.velocity, VELOCITY, R_cam_anchor, F);
    turn_vector(&belief->mean.gravity, GRAVITY, R_cam_anchor, F);
    belief->mean.T_anchor_cam = se3_identity();
    matrix_transform(*belief->covariance, *F, *belief->covariance, STATES, STATES);
}

double belief_variance(const Belief *belief, int first, int count) {
    double sum = 0;
    for (int i = first; i < first + count; i++) sum += belief->covariance[i][i];
    return sum;
}

void belief_loosen(Belief *belief, int first, int count, double variance) {
    for (int i = first; i < first + count; i++) belief->covariance[i][i] += variance;
}

void belief_forget(Belief *belief, int first, int count, double deviation) {
    for (int i = first; i < first + count; i++)
        for (int j = 0; j < STATES; j++) belief->covariance[i][j] = belief->covariance[j][i] = 0;
    belief_loosen(belief, first, count, pow2(deviation));
}

/* An iterated update, since the plane that touches the sphere turns with the solution. */
Belief belief_with_true_gravity(const Belief *belief) {
    const Vec3 free = belief->mean.gravity;
    Vec3 gravity = free;
    double cross[STATES], step[STATES], variance = 1;
    for (int iteration = 0; iteration < 3; iteration++) {
        Vec3 down = vec3_scale(gravity, 1 / (vec3_norm(gravity) + 1e-9));
        for (int i = 0; i < STATES; i++)
            cross[i] = vec3_dot(vec3_load(&belief->covariance[i][GRAVITY]), down);
        variance = vec3_dot(vec3_load(cross + GRAVITY), down) + pow2(GRAVITY_DEVIATION);
        double pull = (GRAVITY_LENGTH - vec3_dot(free, down)) / variance;
        for (int i = 0; i < STATES; i++) step[i] = pull * cross[i];
        gravity = vec3_add(free, vec3_load(step + GRAVITY));
    }
    Belief known = *belief;
    state_step(&known.mean, step);
    for (int i = 0; i < STATES; i++) {
        double gain = cross[i] / variance;
        for (int j = 0; j < STATES; j++) known.covariance[i][j] -= gain * cross[j];
    }
    return known;
}

double belief_map_place_variance(const Belief *belief) {
    Vec3 place = vec3_scale(belief->mean.T_anchor_cam.t, 1 / belief->mean.scale);
    double variance = belief_variance(belief, PLACE, 3) -
                      2 * vec3_dot(place, vec3_load(&belief->covariance[SCALE][PLACE])) +
                      vec3_dot(place, place) * belief->covariance[SCALE][SCALE];
    return fmax(variance, 0) / pow2(belief->mean.scale);
}

double belief_scale_deviation(const Belief *belief) {
    double deviation = sqrt(belief->covariance[SCALE][SCALE]);
    return deviation < belief->mean.scale ? deviation / belief->mean.scale : 1;
}
