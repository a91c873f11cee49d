/* Turns frames' times into one that only runs forwards, whatever the camera reports. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double now_s;
    double usual_step_s; /* zero before the first frame */
    int64_t last_time_ns;
} FrameClock;

/* False when the time did not follow the last one, and the usual step was assumed. */
static inline bool frame_clock_tick(FrameClock *clock, int64_t time_ns) {
    static const double SHORTEST_STEP_S = 1e-4, LONGEST_STEP_S = 10;
    bool is_first = clock->usual_step_s == 0;
    double step_s = 1e-9 * (double)((uint64_t)time_ns - (uint64_t)clock->last_time_ns);
    bool follows = !is_first && time_ns > clock->last_time_ns && step_s >= SHORTEST_STEP_S;
    if (is_first) clock->usual_step_s = 1.0 / 30;
    if (follows && step_s < 0.25) clock->usual_step_s = step_s;
    clock->now_s += !follows                  ? clock->usual_step_s
                    : step_s < LONGEST_STEP_S ? step_s
                                              : LONGEST_STEP_S;
    clock->last_time_ns = time_ns;
    return follows || is_first;
}
