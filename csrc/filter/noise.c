#include "filter/noise.h"

static const ImuNoise FLIGHT_CONTROLLER = {0.001, 0.02, 1e-4, 0.003};
/* An Allan plot's figures are those of a still sensor at one temperature. */
static const ImuNoise FLOOR = {3e-4, 0.004, 2e-5, 0.002};
/* Vibration mostly sums to nothing, and a low-pass filter hides noise. So the readings' spread
 * gives the density only to within this factor. */
static const double SPREAD_TOLERANCE = 2;
static const double SHAKEN = 5;    /* times a flight controller's: more is all the rotors' tone */
static const double MISSTATED = 5; /* as a factor */

static double bounded(double given, double shown, double floor, double usual) {
    shown = fmin(shown, SHAKEN * usual);
    double most = SPREAD_TOLERANCE * fmax(shown, floor);
    return fmax(fmin(given > 0 ? given : usual, most), fmax(shown / SPREAD_TOLERANCE, floor));
}

ImuNoise imu_noise(const edso_imu *imu, const Readings *readings) {
    const ImuNoise *usual = &FLIGHT_CONTROLLER;
    double gyro = readings_density(readings, &readings->gyro);
    double accel = readings_density(readings, &readings->accel);
    return (ImuNoise){bounded(imu->gyro_noise, gyro, FLOOR.gyro, usual->gyro),
                      bounded(imu->accel_noise, accel, FLOOR.accel, usual->accel),
                      bounded(imu->gyro_walk, 0, FLOOR.gyro_walk, usual->gyro_walk),
                      bounded(imu->accel_walk, 0, FLOOR.accel_walk, usual->accel_walk)};
}

static bool is_misstated(double given, double used, double floor) {
    return given > MISSTATED * used || (given > 0 && given < floor / MISSTATED);
}

bool imu_noise_is_misstated(const edso_imu *imu, const ImuNoise *used) {
    return is_misstated(imu->gyro_noise, used->gyro, FLOOR.gyro) ||
           is_misstated(imu->accel_noise, used->accel, FLOOR.accel);
}
