/* The IMU as the filter uses it: its readings, and the noise that it and the camera have shown. */
#pragma once

#include "aids/tracked_pose.h"

typedef struct {
    edso_imu given;
    Readings readings;
    ImuNoise noise;
    SightNoise sight_noise;
    TurnLog turns;
    Reading now; /* the mean reading at the frame in hand */
    bool heard;  /* whether there was one near it: if not, `now` is an old one */
    Turn turn;   /* since the frame before, as far as the gyro knows it */
} Inertial;

void inertial_init(Inertial *imu, Arena *arena, const edso_imu *given);

/* First, for each frame. There must be a reading. */
void inertial_look(Inertial *imu, const State *state, int64_t time_ns);

Preintegration inertial_sums(const Inertial *imu, const State *state, int64_t start_ns,
                             int64_t end_ns);

/* Moves the filter on to that time, and gives the sums that did. */
Preintegration inertial_predict(const Inertial *imu, Filter *filter, int64_t time_ns);

/* The gyro's turn from the frame before, and then the camera's. */
void inertial_feel_turn(Inertial *imu, const Preintegration *sums, double late_s);
void inertial_see_turn(Inertial *imu, const State *state, Mat3 R_now_before);

/* Adapts the noise to an innovation that passed the gate. */
void inertial_learn(Inertial *imu, const Innovation *pose, double step_s);

/* Allows for a step of the biases, `since_s` ago, as large as the readings have lately changed, and
 * up to `boldness` times the usual one. */
void inertial_loosen_biases(const Inertial *imu, Filter *filter, double since_s, int boldness);
