/* The one clock: it turns frames' stamps into a time that only runs forwards, and measures how
 * evenly they come. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
    TICK_FOLLOWS,
    TICK_REPEATS, /* the stamp of the frame before, for once */
    TICK_BREAKS   /* it is the first, goes back, stands or leaps: the time between is unknown */
} Tick;

typedef struct {
    int64_t stamp_ns; /* of the frame in hand */
    Tick tick;
    bool stamp_is_bad; /* it did not follow the last one, and the usual step was assumed */
    double now_s;
    double step_s;   /* the last ordinary one; zero before the first frame */
    double period_s; /* their mean, with dropped frames taken out */
    double late_s;   /* by how much the last step was longer than a whole number of periods */
    int steps;
} FrameClock;

void frame_clock_tick(FrameClock *clock, int64_t stamp_ns);

/* Without overflow, whatever the two clocks say. */
static inline double seconds_between(int64_t earlier_ns, int64_t later_ns) {
    return 1e-9 * (double)(int64_t)((uint64_t)later_ns - (uint64_t)earlier_ns);
}
