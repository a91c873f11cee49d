/* A timed queue of one number a reading, such as a range or a pressure. */
#pragma once

#include "edge_dso.h"
#include "sensors/frame_clock.h"

enum { SAMPLES_KEPT = 256 };

typedef struct {
    edso_aid_sample ring[SAMPLES_KEPT];
    uint64_t added, taken;
} Samples;

/* Leaves out a value that is not positive and finite. */
void samples_add(Samples *samples, const edso_aid_sample *sample);

/* The oldest that has not been taken, if it is from before `time_s` after `origin_ns`. */
const edso_aid_sample *samples_take(Samples *samples, int64_t origin_ns, double time_s);
