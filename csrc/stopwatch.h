/* The calling thread's CPU time, split by stage. */
#pragma once

#include <time.h>

#include "edge_dso.h"

enum { STAGE_COUNT = EDSO_STAGE_SELF_CALIBRATE + 1 };

typedef struct {
    int64_t lap_start_ns;
    int64_t stage_ns[STAGE_COUNT];
} Stopwatch;

static inline void stopwatch_start(Stopwatch *watch) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    watch->lap_start_ns = now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Books the time since the start, or since the last lap, to `stage`. */
static inline void stopwatch_lap(Stopwatch *watch, edso_stage stage) {
    int64_t before = watch->lap_start_ns;
    stopwatch_start(watch);
    watch->stage_ns[stage] += watch->lap_start_ns - before;
}
