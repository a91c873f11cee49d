/* The IMU's latest readings, and what they show of the IMU itself: gaps, clipping and vibration. */
#pragma once

#include "arena.h"
#include "edge_dso.h"
#include "math/vec3.h"

enum { READINGS_KEPT = 4096 };
static const double LONGEST_USUAL_STEP_S = 0.03; /* more is a gap */

typedef struct {
    int64_t time_ns;
    Vec3 rate, force;
    uint8_t rate_clipped, force_clipped; /* a bit for each axis */
} Reading;

/* The furthest that one axis has read. A sensor's limit is the one extreme that comes again. */
typedef struct {
    double size;
    int hits;
} Extreme;

typedef struct {
    Reading *ring;
    int oldest, count;
    Extreme extremes[6][2];
    int64_t stray_ns; /* of the last reading that was out of order */
    int strays;       /* such readings in a row, in order among themselves */
    /* Running means: the step, and half the squared change over it, of all three axes together. */
    double step_s, rate_spread, force_spread;
    double force_size; /* and the force's length */
    uint64_t taken, rejected, gaps, clipped;
} Readings;

void readings_init(Readings *readings, Arena *arena);

/* Leaves out a reading that is absurd or out of order. A run in a new order is a new clock. */
void readings_add(Readings *readings, const edso_imu_sample *sample);

/* From the oldest, at zero. */
static inline const Reading *reading_number(const Readings *readings, int index) {
    return &readings->ring[(readings->oldest + index) % READINGS_KEPT];
}

/* Without overflow, whatever the two clocks say. */
static inline double seconds_between(int64_t earlier_ns, int64_t later_ns) {
    return 1e-9 * (double)(int64_t)((uint64_t)later_ns - (uint64_t)earlier_ns);
}

/* Times from here on are seconds after `origin_ns`. */

/* The number of the first reading after that time: `count` if there is none. */
int readings_first_after(const Readings *readings, int64_t origin_ns, double time_s);

/* How far that time is from the nearest reading. */
double readings_distance_s(const Readings *readings, int64_t origin_ns, double time_s);

/* The mean round that time, which leaves out most vibration. There must be a reading. */
Reading readings_round(const Readings *readings, int64_t origin_ns, double time_s);
