/* The camera's last second of turns, against the gyro's. Both measure the same thing and need no
 * scale, so their differences show a wrong clock, jitter in the stamps and a mount that flexes. */
#pragma once

#include "sensors/readings.h"

enum { TURNS_KEPT = 32 };
static const double SEEN_TURN = 2e-4; /* the standard deviation of the camera's, frame to frame */

/* From one frame to the next, on the IMU's axes. */
typedef struct {
    int64_t end_ns;
    double seconds;
    double late_s; /* by how much the stamps make that longer than the camera's period */
    Vec3 seen, felt;
    double variance; /* of their difference on each axis, from the two sensors' own noise */
} Turn;

typedef struct {
    Turn turns[TURNS_KEPT];
    int count, next;
} TurnLog;

/* Variances of what is new in each frame. */
typedef struct {
    double stamp; /* of its time */
    double flex;  /* of the camera's angle against the IMU, on each axis */
} Roughness;

void turn_log_add(TurnLog *log, const Turn *turn);

Roughness turn_log_roughness(const TurnLog *log);

/* True, with `offset_s` changed, if another time offset near it fits clearly better. */
bool turn_log_find_clock(const TurnLog *log, const Readings *readings, double *offset_s);
