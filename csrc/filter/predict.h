/* The filter's prediction: the state moves on with the IMU's readings. */
#pragma once

#include "filter/filter.h"

/* Moves on to the end of `sums`. F is the derivative of the new state by the old. */
void filter_predict(Filter *filter, Preintegration sums, StateMatrix F);
