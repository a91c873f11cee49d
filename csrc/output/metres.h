/* From the accelerometer's metres to true ones, by the length that gravity is known to have. */
#pragma once

#include "filter/filter.h"

/* This is not linear, so it gives a copy that is published and never built on. */
Filter filter_in_metres(const Filter *filter);

/* Its mean alone. */
State state_in_metres(const Filter *filter);

/* The accelerometer's metres to a true one. */
double accelerometer_gain(const Filter *filter);
