/* The IMU's noise. The user's figures are a first guess, which the readings bound. */
#pragma once

#include "sensors/readings.h"

/* Densities. */
typedef struct {
    double gyro, accel, gyro_walk, accel_walk;
} ImuNoise;

ImuNoise imu_noise(const edso_imu *imu, const Readings *readings);

/* Whether a figure of the user's is far above what is used, or far below any real sensor's. */
bool imu_noise_is_misstated(const edso_imu *imu, const ImuNoise *used);
