/* A barometer. Its offset drifts, so it measures only changes of height. */
#pragma once

#include "filter/update.h"

/* In the standard atmosphere. */
double pressure_height(double pascals);

/* That the barometer reads `height` at `place`, which is on the anchor's axes. */
Measurement height_measurement(const Filter *filter, Vec3 place, Estimate height);

/* Of one reading, and of the part of that which lasts for seconds, as draughts do. */
static const double PRESSURE_NOISE_M = 0.25, DRAUGHT_M = 0.15, DRAUGHT_S = 3;

/* Closer to the ground than this, the rotors' downwash reads as sinking. */
static const double DOWNWASH_REACH_M = 2;
