/* A frame in the map that there is: finding it there, and keeping the map up. */
#pragma once

#include "estimator/state.h"

/* Returns why the frame in hand was not found, or EDSO_REASON_NONE. */
edso_reason track_in_map(Estimator *estimator);

/* Gives away the frame in hand, which was found. */
void submit_to_mapper(Estimator *estimator);

/* Takes up the mapper's newest keyframe, if it has one. */
void hear_from_mapper(Estimator *estimator, bool wait);
