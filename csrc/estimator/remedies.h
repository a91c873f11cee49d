/* What is done to the filter when something that it holds has proved wrong. */
#pragma once

#include "estimator/fusion.h"

/* Takes back what the camera has said of late, and goes on from there by the IMU alone. */
void take_back(Fusion *fusion);

/* Takes a time offset that was found by search. */
void take_clock(Fusion *fusion, double offset_s);

/* Forgets the velocity and gravity. */
void restart_motion(Fusion *fusion, int64_t time_ns);

/* Forgets all but the clock. */
void restart_filter(Fusion *fusion, double time_offset_s);

/* The last resort: a restart, whose biases are as wide as the readings have jumped. */
void blame_filter(Fusion *fusion);
