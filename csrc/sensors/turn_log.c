#include "sensors/turn_log.h"

#include "math/scalar.h"

static const double MOST_FLEX = 0.01; /* more is no mount's, but a fault */
/* The search for a clock: its grid, and how many steps of that it looks to each side. */
static const double GRID_S = 0.004;
enum { REACH = 80, GRID_POINTS = 1024 };
static const double CLEARLY_BETTER = 0.3; /* the share of the misfit that may be left */

void turn_log_add(TurnLog *log, const Turn *turn) {
    log->turns[log->next] = *turn;
    log->next = (log->next + 1) % TURNS_KEPT;
    log->count += log->count < TURNS_KEPT;
}

/* A stamp that is late makes the gyro's turn longer by the rate times that. So the regression of
 * one on the other says whether uneven stamps are wrong, or the frames were really taken so. An
 * error that is new in each frame shows in two turns, hence the halves. */
Roughness turn_log_roughness(const TurnLog *log) {
    if (log->count < 2) return (Roughness){0};
    Vec3 sum = {0, 0, 0};
    double misses = 0, lates = 0, stretches = 0, explained = 0, noise = 0;
    for (const Turn *turn = log->turns; turn < log->turns + log->count; turn++) {
        Vec3 miss = vec3_sub(turn->felt, turn->seen);
        Vec3 stretch = vec3_scale(turn->felt, turn->late_s / turn->seconds);
        sum = vec3_add(sum, miss), misses += vec3_dot(miss, miss);
        stretches += vec3_dot(stretch, stretch), explained += vec3_dot(stretch, miss);
        lates += pow2(turn->late_s), noise += turn->variance;
    }
    double wrong_share = clamp((explained + noise) / (stretches + noise), 0, 1);
    misses -= vec3_dot(sum, sum) / log->count + wrong_share * stretches;
    double flex = (misses / 3 - noise) / log->count / 2;
    return (Roughness){wrong_share * lates / log->count / 2, clamp(flex, 0, pow2(MOST_FLEX))};
}

/* The gyro's integral on the grid, from `first_s` after `origin_ns`. */
static void integrate(const Readings *readings, int64_t origin_ns, double first_s, int points,
                      Vec3 *angles) {
    int next = readings_first_after(readings, origin_ns, first_s);
    Vec3 angle = {0, 0, 0};
    double time_s = first_s;
    for (int i = 0; i < points;) {
        const Reading *before = reading_number(readings, max_int(next - 1, 0));
        const Reading *after = reading_number(readings, min_int(next, readings->count - 1));
        Vec3 rate = vec3_lerp(before->rate, after->rate, 0.5);
        double end_s = next < readings->count ? seconds_between(origin_ns, after->time_ns)
                                              : first_s + points * GRID_S;
        for (; i < points && first_s + i * GRID_S <= end_s; i++)
            angles[i] = vec3_step(angle, rate, first_s + i * GRID_S - time_s);
        angle = vec3_step(angle, rate, end_s - time_s), time_s = end_s, next++;
    }
}

static Vec3 angle_at(const Vec3 *angles, double place) {
    int i = (int)place;
    return vec3_lerp(angles[i], angles[i + 1], place - i);
}

bool turn_log_find_clock(const TurnLog *log, const Readings *readings, double *offset_s) {
    if (log->count < TURNS_KEPT / 2) return false;
    const Turn *oldest = &log->turns[log->next % log->count];
    double ends[TURNS_KEPT], starts[TURNS_KEPT], last = 0, noise = 0; /* in steps of the grid */
    for (int i = 0; i < log->count; i++) {
        const Turn *turn = &log->turns[i];
        ends[i] = (seconds_between(oldest->end_ns, turn->end_ns) + oldest->seconds) / GRID_S + 1;
        starts[i] = ends[i] - turn->seconds / GRID_S;
        if (!(starts[i] >= 0 && ends[i] < GRID_POINTS - 2 * REACH - 2)) return false;
        last = fmax(last, ends[i]), noise += turn->variance;
    }
    Vec3 angles[GRID_POINTS];
    integrate(readings, oldest->end_ns, *offset_s - oldest->seconds - (REACH + 1) * GRID_S,
              (int)last + 2 * REACH + 2, angles);

    double misfits[2 * REACH + 1];
    int best = REACH;
    for (int shift = 0; shift <= 2 * REACH; shift++) {
        Vec3 sum = {0, 0, 0}; /* which is the gyro's bias */
        double squares = noise;
        for (int i = 0; i < log->count; i++) {
            Vec3 felt =
                vec3_sub(angle_at(angles + shift, ends[i]), angle_at(angles + shift, starts[i]));
            Vec3 miss = vec3_sub(felt, log->turns[i].seen);
            sum = vec3_add(sum, miss), squares += vec3_dot(miss, miss);
        }
        misfits[shift] = squares - vec3_dot(sum, sum) / log->count;
    }
    for (int shift = 0; shift <= 2 * REACH; shift++)
        if (misfits[shift] < misfits[best]) best = shift;
    if (best == 0 || best == 2 * REACH) return false;
    /* Within the filter's own reach, it does better by itself. */
    double near = fmin(misfits[REACH], fmin(misfits[REACH - 4], misfits[REACH + 4]));
    if (!(misfits[best] < CLEARLY_BETTER * near)) return false;
    *offset_s += (best - REACH) * GRID_S;
    return true;
}
