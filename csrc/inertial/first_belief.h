/* What is believed before anything has been measured: wide enough to hold any vehicle. */
#pragma once

#include "inertial/belief.h"

/* The user's figures, with defaults for those that are missing or too good to be true. */
ImuNoise noise_of_imu(const edso_imu *imu);

/* Of the mounting, the clock and the biases. It knows nothing of the motion yet. */
Belief first_belief(const edso_imu *imu);

/* Forgets the motion, and anchors the belief at a camera whose IMU reads `force`. */
void belief_restart_motion(Belief *belief, int64_t time_ns, Vec3 force);

/* Forgets the scale, for a new map. */
void belief_restart_scale(Belief *belief, double scene_inverse_depth);

/* False once it has had to bend the calibration or gravity further than they can be wrong. */
bool belief_is_plausible(const Belief *belief, const edso_imu *imu);
