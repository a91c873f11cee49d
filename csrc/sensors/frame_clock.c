#include "sensors/frame_clock.h"

#include <math.h>

enum { STEPS_OF_A_PERIOD = 32 };
static const double SHORTEST_STEP_S = 1e-4, LONGEST_PERIOD_S = 0.25, LONGEST_STEP_S = 10;

static void measure_period(FrameClock *clock) {
    double periods = clock->steps ? fmax(floor(clock->step_s / clock->period_s + 0.3), 1) : 1;
    clock->steps += clock->steps < STEPS_OF_A_PERIOD;
    clock->period_s += (clock->step_s / periods - clock->period_s) / clock->steps;
    clock->late_s = clock->step_s - periods * clock->period_s;
}

void frame_clock_tick(FrameClock *clock, int64_t stamp_ns) {
    bool is_first = clock->step_s == 0;
    double step_s = seconds_between(clock->stamp_ns, stamp_ns);
    bool follows = !is_first && stamp_ns > clock->stamp_ns && step_s >= SHORTEST_STEP_S;
    bool repeats = !is_first && fabs(step_s) < SHORTEST_STEP_S && clock->tick != TICK_REPEATS &&
                   !clock->stamp_is_bad;
    clock->tick = follows && step_s < LONGEST_STEP_S ? TICK_FOLLOWS
                  : repeats                          ? TICK_REPEATS
                                                     : TICK_BREAKS;
    clock->stamp_ns = stamp_ns, clock->stamp_is_bad = !follows && !is_first;
    clock->late_s = 0;
    if (is_first) clock->step_s = 1.0 / 30;
    if (follows && step_s < LONGEST_PERIOD_S) {
        clock->step_s = step_s;
        measure_period(clock);
    }
    clock->now_s += follows ? fmin(step_s, LONGEST_STEP_S) : clock->step_s;
}
