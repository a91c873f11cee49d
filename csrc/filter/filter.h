/* The state of an error-state Kalman filter, and its covariance.
 *
 * It is held on the axes of one earlier camera, the anchor, so it cannot depend on where the world
 * is or which way it faces. Gravity is a free vector and the scale a plain factor. The motion is
 * then linear in both, and in the velocity, so no first guess of them has to be near, and what is
 * marginalised early never has to be linearised again.
 *
 * Lengths are in the accelerometer's own metres, so its gain shows as gravity's length. */
#pragma once

#include "filter/preintegration.h"
#include "math/se3.h"

static const double GRAVITY_LENGTH = 9.81;

typedef struct {
    Se3 T_anchor_cam; /* as if the camera were rigid on the IMU */
    Vec3 velocity;    /* the IMU's */
    Vec3 gravity;
    double scale; /* metres to the map's unit */
    ImuErrors errors;
    Se3 T_cam_imu;
    double altitude;      /* that a barometer reads at the anchor */
    double altitude_gain; /* the share by which it reads a climb too high, as in cold air */
} State;

/* On the camera's axes. */
static inline Vec3 state_down(const State *state) {
    return mat3_unapply(&state->T_anchor_cam.R, vec3_unit(state->gravity));
}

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
    ALTITUDE = 26,
    ALTITUDE_GAIN = 27,
    STATES = 28,
};

typedef double StateMatrix[STATES][STATES];

typedef struct {
    int64_t time_ns;
    State mean;
    StateMatrix covariance;
} Filter;

void state_step(State *state, const double step[STATES]);
/* That a barometer reads at `place`. Sets its derivatives in `by_state`, with PLACE for that. */
double state_altitude(const State *state, Vec3 place, double by_state[STATES]);

/* What the accelerometer would read. */
Vec3 state_force_at_rest(const State *state);

void state_identity(StateMatrix F);

/* Of `count` variables from `first` on: summed, added to each, and in place of all that is known.
 */
double filter_variance(const Filter *filter, int first, int count);
void filter_loosen(Filter *filter, int first, int count, double variance);
void filter_forget(Filter *filter, int first, int count, double deviation);

/* Of the camera's place in the map's unit, summed over the axes. The scale must be positive. */
double filter_map_place_variance(const Filter *filter);

double filter_gravity_length_variance(const Filter *filter);

/* As a share of the scale, up to one. Under SURE_SCALE, other things can be judged by it. */
static const double SURE_SCALE = 0.12;
double filter_scale_deviation(const Filter *filter);

/* The root of the scale's mean square: a length in the map is as large as the scale may be. */
static inline double filter_likely_scale(const Filter *filter) {
    return sqrt(filter->mean.scale * filter->mean.scale + filter->covariance[SCALE][SCALE]);
}
