/* Smooth random readings, and inertial states to go with them. */
#pragma once

#include "check.h"
#include "filter/anchor.h"
#include "filter/predict.h"
#include "filter/prior.h"
#include "output/metres.h"

static const ImuNoise NOISE = {1e-3, 0.02, 1e-4, 3e-3};
static const int64_t MS = 1000000;

static inline Vec3 random_vector(double size) {
    return (Vec3){uniform(-size, size), uniform(-size, size), uniform(-size, size)};
}

/* From -0.2 s to 3 s, every 2 ms. */
static inline Readings *random_readings(Arena *arena) {
    Readings *readings = ARENA_NEW(arena, Readings, 1);
    readings_init(readings, arena);
    double phase[6], frequency[6];
    for (int i = 0; i < 6; i++) phase[i] = uniform(0, 6), frequency[i] = uniform(1, 3);
    for (int64_t time_ns = -200 * MS; time_ns < 3000 * MS; time_ns += 2 * MS) {
        edso_imu_sample sample = {time_ns, {0}, {0, -9.81, 0}};
        for (int i = 0; i < 3; i++) {
            sample.gyro[i] += 0.6 * sin(phase[i] + frequency[i] * 1e-9 * time_ns);
            sample.accel[i] += sin(phase[3 + i] + frequency[3 + i] * 1e-9 * time_ns);
        }
        readings_add(readings, &sample);
    }
    return readings;
}

static inline Filter random_filter(void) {
    edso_imu imu = {.time_offset_s = uniform(-0.02, 0.02)};
    se3_store(imu.T_cam_imu, random_pose(0.1, 1.5));
    Filter filter = filter_prior(&imu);
    filter_restart_motion(&filter, 0, (Vec3){0, -9.81, 0});
    filter.mean.velocity = random_vector(1);
    filter.mean.scale = uniform(2, 5);
    filter.mean.errors.gyro_bias = random_vector(0.02);
    filter.mean.errors.accel_bias = random_vector(0.1);
    return filter;
}

static inline Preintegration sums_for(const Readings *readings, const Filter *filter, int ms) {
    return preintegrate(readings, &NOISE, filter->mean.errors, filter->time_ns,
                        filter->time_ns + ms * MS);
}

/* The step that takes `from` to `to`. */
static inline void state_difference(const State *to, const State *from, double step[STATES]) {
    vec3_store(step + PLACE, vec3_sub(to->T_anchor_cam.t, from->T_anchor_cam.t));
    vec3_store(step + TURN, so3_log(se3_between(to->T_anchor_cam, from->T_anchor_cam).R));
    vec3_store(step + VELOCITY, vec3_sub(to->velocity, from->velocity));
    vec3_store(step + GRAVITY, vec3_sub(to->gravity, from->gravity));
    vec3_store(step + GYRO_BIAS, vec3_sub(to->errors.gyro_bias, from->errors.gyro_bias));
    vec3_store(step + ACCEL_BIAS, vec3_sub(to->errors.accel_bias, from->errors.accel_bias));
    step[TIME_OFFSET] = to->errors.time_offset_s - from->errors.time_offset_s;
    step[ALTITUDE] = to->altitude - from->altitude;
    step[ALTITUDE_GAIN] = to->altitude_gain - from->altitude_gain;
    step[SCALE] = to->scale - from->scale;
    vec3_store(step + LEVER, vec3_sub(to->T_cam_imu.t, from->T_cam_imu.t));
    vec3_store(step + MOUNTING, so3_log(se3_between(to->T_cam_imu, from->T_cam_imu).R));
}
