/* The range finder and the barometer on the tracking thread: which of their readings are believed,
 * and what the window is told of them. */
#pragma once

#include "estimator/course.h"
#include "estimator/inertial.h"
#include "mapping/chain.h"
#include "sensors/samples.h"

typedef struct {
    Samples samples;
    edso_aid_sample last;
    double silent_s, unused_s; /* since a reading came, and since one was used */
    double refused_s;          /* rises while the gate refuses its readings, and falls otherwise */
    uint64_t used;
    double ratio; /* of what it reads to what was expected */
} Aid;

typedef struct {
    Aid range, pressure;
    edso_range_finder finder;
    bool has_height; /* the filter's barometric height is that of the latest readings */
    AidsHeard heard; /* since the last keyframe */
} Aiding;

/* For every frame: passes over the readings that are too old to use. */
void aiding_advance(Aiding *aiding, const Filter *filter, double step_s);

/* For a frame whose pose the filter has just taken. */
void aiding_hear(Aiding *aiding, Course *course, const Inertial *imu, const Sight *sight);

/* The filter has started again, or has a new map. */
void aiding_restart(Aiding *aiding, Course *course);

edso_aid_status aiding_status(const Aid *aid);
