/* The readings between two frames, summed into one motion in free fall, on the IMU's axes at the
 * first (Forster et al., On-Manifold Preintegration, 2017, section VI and appendix A). */
#pragma once

#include "filter/noise.h"

/* What the sums depend on, besides the readings. */
typedef struct {
    Vec3 gyro_bias, accel_bias;
    double time_offset_s; /* t_imu = t_cam + this */
} ImuErrors;

/* Rows: the errors of the sums. The turn's is on its right. */
enum { SUM_TURN = 0, SUM_VELOCITY = 3, SUM_PLACE = 6, SUMS = 9 };
/* Columns: the members of ImuErrors. */
enum { BY_GYRO_BIAS = 0, BY_ACCEL_BIAS = 3, BY_TIME_OFFSET = 6, IMU_ERRORS = 7 };

typedef struct {
    int64_t end_ns;
    double seconds;
    Mat3 turn;
    Vec3 velocity, place;
    double covariance[SUMS][SUMS];
    double gyro_walk_variance, accel_walk_variance[3];
    ImuErrors errors; /* that it was summed with */
    double by_errors[SUMS][IMU_ERRORS];
} Preintegration;

/* The times are the camera's. There must be a reading, but gaps only widen the covariance. */
Preintegration preintegrate(const Readings *readings, const ImuNoise *noise, ImuErrors errors,
                            int64_t start_ns, int64_t end_ns);

/* As if it had been summed with other errors, to first order. */
void preintegration_correct(Preintegration *sums, ImuErrors errors);
