/* The inertial state, with its Gaussian, and how it moves on with the readings.
 *
 * It is held on the axes of one earlier camera, the anchor, so it cannot depend on where the world
 * is or which way it faces. Gravity is a free vector and the scale a plain factor. The motion is
 * then linear in both, and in the velocity, so no first guess of them has to be near, and what is
 * marginalised early never has to be linearised again. */
#pragma once

#include "inertial/preintegration.h"
#include "math/se3.h"

static const double GRAVITY_LENGTH = 9.81;

typedef struct {
    Se3 T_anchor_cam; /* in metres */
    Vec3 velocity;    /* the IMU's */
    Vec3 gravity;
    double scale; /* metres to the map's unit */
    ImuErrors errors;
    Se3 T_cam_imu;
} InertialState;

/* The state's small changes. Rotations change on their left. */
enum {
    PLACE = 0,
    TURN = 3,
    VELOCITY = 6,
    GRAVITY = 9,
    GYRO_BIAS = 12, /* these three as the columns of a preintegration */
    ACCEL_BIAS = 15,
    TIME_OFFSET = 18,
    SCALE = 19,
    LEVER = 20,
    MOUNTING = 23,
    STATES = 26,
};

typedef double StateMatrix[STATES][STATES];

typedef struct {
    int64_t time_ns;
    InertialState mean;
    StateMatrix covariance;
} Belief;

void state_step(InertialState *state, const double step[STATES]);

/* Moves on to the end of `sums`. F is the derivative of the new state by the old. */
void belief_predict(Belief *belief, Preintegration sums, StateMatrix F);

/* Makes its own camera the anchor. */
void belief_reanchor(Belief *belief, StateMatrix F);

/* Of `count` variables from `first` on: summed, added to each, and in place of all that is known.
 */
double belief_variance(const Belief *belief, int first, int count);
void belief_loosen(Belief *belief, int first, int count, double variance);
void belief_forget(Belief *belief, int first, int count, double deviation);

/* With gravity's length known too. This is not linear, so it is for a copy that is not built on. */
Belief belief_with_true_gravity(const Belief *belief);

/* Of the camera's place in the map's unit, summed over the axes. The scale must be positive. */
double belief_map_place_variance(const Belief *belief);

/* As a share of the scale, up to one. */
double belief_scale_deviation(const Belief *belief);
