/* What is known before anything has been measured: wide enough to hold any vehicle. */
#pragma once

#include "filter/filter.h"

static const double UNKNOWN_SPEED = 10, USUAL_ACCEL_BIAS = 0.1; /* standard deviations */

/* Of the mounting, the clock and the biases. It knows nothing of the motion yet. */
Filter filter_prior(const edso_imu *imu);

/* Forgets the motion, and anchors the filter at a camera whose IMU reads `force`. */
void filter_restart_motion(Filter *filter, int64_t time_ns, Vec3 force);

/* Forgets the scale, for a new map. */
void filter_restart_scale(Filter *filter, double scene_inverse_depth);

/* Forgets the barometer's offset. */
void filter_restart_altitude(Filter *filter);

/* Takes a clock that was found by other means. */
void filter_restart_clock(Filter *filter, double time_offset_s);

/* An accelerometer that does not read gravity's length at rest has a wrong gain, or a large bias.
 * This lets the bias and gravity trade, so that turns can tell which. Gravity must be known. */
void filter_allow_offset(Filter *filter);

/* Allows for steps of the biases, of about these sizes, that were made `since_s` ago. None is
 * taken to be over `boldness` times the usual one. */
void filter_loosen_biases(Filter *filter, double gyro, double accel, double since_s, int boldness);

/* False once it has had to bend a sensor's errors or the scale further than they can be wrong. */
bool filter_is_plausible(const Filter *filter, const edso_imu *imu);
