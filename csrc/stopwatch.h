/* The calling thread's CPU time, split by stage. */
#pragma once

#include <string.h>
#include <time.h>

#include "edge_dso.h"

enum { STAGE_COUNT = EDSO_STAGE_SELF_CALIBRATE + 1 };

typedef struct {
    int64_t lap_start_ns;
    int64_t stage_ns[STAGE_COUNT];   /* in all */
    int64_t frame_ns[STAGE_COUNT];   /* since the last start */
    int64_t slowest_ns[STAGE_COUNT]; /* the most between two starts */
} Stopwatch;

static inline int64_t thread_cpu_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Begins a frame. */
static inline void stopwatch_start(Stopwatch *watch) {
    memset(watch->frame_ns, 0, sizeof watch->frame_ns);
    watch->lap_start_ns = thread_cpu_ns();
}

/* Books the time since the start, or since the last lap, to `stage`. */
static inline void stopwatch_lap(Stopwatch *watch, edso_stage stage) {
    int64_t lap_ns = thread_cpu_ns() - watch->lap_start_ns;
    watch->lap_start_ns += lap_ns;
    watch->stage_ns[stage] += lap_ns;
    watch->frame_ns[stage] += lap_ns;
    if (watch->frame_ns[stage] > watch->slowest_ns[stage])
        watch->slowest_ns[stage] = watch->frame_ns[stage];
}
