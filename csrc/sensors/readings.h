/* The IMU's latest readings, and what they show of the IMU itself: its noise, and where it was
 * silent, frozen, clipped or wild. */
#pragma once

#include "arena.h"
#include "edge_dso.h"
#include "math/vec3.h"
#include "sensors/frame_clock.h"
#include "sensors/time_scales.h"

enum { READINGS_KEPT = 4096 };
static const double LONGEST_USUAL_STEP_S = 0.03; /* more is a gap */

/* What is wrong with one sensor's part of a reading. */
typedef struct {
    float frozen_s;  /* for how long it has repeated one value */
    float jolt;      /* its change from the reading before, if that is far beyond its noise */
    uint8_t clipped; /* a bit for each axis */
} Flaws;

typedef struct {
    int64_t time_ns;
    Vec3 rate, force;
    Flaws rate_flaws, force_flaws;
} Reading;

/* The furthest that one axis has read. A sensor's limit is the one extreme that comes again. */
typedef struct {
    double size;
    int hits;
} Extreme;

/* The gyro, or the accelerometer. */
typedef struct {
    Extreme extremes[3][2];
    double spread; /* the running mean of half the squared change over a step, of all three axes */
} Triad;

typedef struct {
    Reading *ring;
    int oldest, count;
    Triad gyro, accel;
    int64_t stray_ns; /* of the last reading that was out of order */
    int strays;       /* such readings in a row, in order among themselves */
    int merged;       /* readings that have been averaged into the newest */
    double step_s;    /* running means */
    Vec3 force;
    uint64_t taken, rejected, gaps, clipped;
} Readings;

void readings_init(Readings *readings, Arena *arena);

/* Leaves out a reading that is absurd or out of order. A run in a new order is a new clock. */
void readings_add(Readings *readings, const edso_imu_sample *sample);

/* From the oldest, at zero. */
static inline const Reading *reading_number(const Readings *readings, int index) {
    return &readings->ring[(readings->oldest + index) % READINGS_KEPT];
}

/* Of the white noise that would give the sensor's spread. */
static inline double readings_density(const Readings *readings, const Triad *triad) {
    return sqrt(triad->spread / 3 * readings->step_s);
}

/* False for an accelerometer whose readings are far from gravity's length, as in another unit. */
static inline bool readings_are_in_si(const Readings *readings) {
    return vec3_norm(readings->force) > 6 && vec3_norm(readings->force) < 25;
}

/* Times from here on are seconds after `origin_ns`. */

/* The number of the first reading after that time: `count` if there is none. */
int readings_first_after(const Readings *readings, int64_t origin_ns, double time_s);

/* How far that time is from the nearest reading. */
double readings_distance_s(const Readings *readings, int64_t origin_ns, double time_s);

/* The mean round that time, which leaves out most vibration. There must be a reading. */
Reading readings_round(const Readings *readings, int64_t origin_ns, double time_s);

/* The mean from one time to another, or the nearest reading if there is none between. */
Reading readings_mean(const Readings *readings, int64_t origin_ns, double start_s, double end_s);
