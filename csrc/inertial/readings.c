#include "inertial/readings.h"

enum { STRAYS_OF_A_NEW_CLOCK = 8, HITS_OF_A_LIMIT = 3 };
static const double LARGEST_RATE = 100, LARGEST_FORCE = 2000;
static const double LOWEST_RATE_LIMIT = 2, LOWEST_FORCE_LIMIT = 11;
static const double SPREAD_MEMORY_S = 0.5;
static const double HALF_MEAN_S = 0.02;

void readings_init(Readings *readings, Arena *arena) {
    *readings = (Readings){.ring = ARENA_NEW(arena, Reading, READINGS_KEPT)};
}

static uint8_t clipped_axes(Extreme extremes[3][2], const double values[3], double lowest_limit) {
    uint8_t clipped = 0;
    for (int axis = 0; axis < 3; axis++) {
        Extreme *extreme = &extremes[axis][values[axis] > 0];
        double size = fabs(values[axis]);
        if (size < lowest_limit || size < extreme->size) continue;
        if (size > extreme->size) *extreme = (Extreme){size, 0};
        extreme->hits += extreme->hits < HITS_OF_A_LIMIT;
        clipped |= (extreme->hits == HITS_OF_A_LIMIT) << axis;
    }
    return clipped;
}

static void measure_spread(Readings *readings, const Reading *last, const Reading *next) {
    double step_s = seconds_between(last->time_ns, next->time_ns);
    double share = fmin(fmax(step_s / SPREAD_MEMORY_S, 1.0 / readings->count), 1);
    /* Over gaps too: a slow IMU has nothing else. */
    readings->force_size += share * (vec3_norm(next->force) - readings->force_size);
    if (step_s > LONGEST_USUAL_STEP_S) {
        readings->gaps++;
        return;
    }
    Vec3 rate = vec3_sub(next->rate, last->rate), force = vec3_sub(next->force, last->force);
    readings->step_s += share * (step_s - readings->step_s);
    readings->rate_spread += share * (vec3_dot(rate, rate) / 2 - readings->rate_spread);
    readings->force_spread += share * (vec3_dot(force, force) / 2 - readings->force_spread);
}

/* After a run of strays it was the kept readings whose times were wrong, or are no longer right. */
static bool is_in_order(Readings *readings, int64_t time_ns) {
    if (readings->count && time_ns <= reading_number(readings, readings->count - 1)->time_ns) {
        readings->strays = time_ns > readings->stray_ns ? readings->strays + 1 : 1;
        readings->stray_ns = time_ns;
        if (readings->strays < STRAYS_OF_A_NEW_CLOCK) return false;
        while (readings->count && time_ns <= reading_number(readings, readings->count - 1)->time_ns)
            readings->count--;
    }
    readings->strays = 0;
    return true;
}

void readings_add(Readings *readings, const edso_imu_sample *sample) {
    Reading reading = {sample->time_ns, vec3_load(sample->gyro), .force = vec3_load(sample->accel)};
    bool sane = vec3_norm(reading.rate) < LARGEST_RATE && vec3_norm(reading.force) < LARGEST_FORCE;
    if (!sane || !is_in_order(readings, sample->time_ns)) {
        readings->rejected++;
        return;
    }
    reading.rate_clipped = clipped_axes(readings->extremes, sample->gyro, LOWEST_RATE_LIMIT);
    reading.force_clipped = clipped_axes(readings->extremes + 3, sample->accel, LOWEST_FORCE_LIMIT);
    readings->clipped += reading.rate_clipped || reading.force_clipped;
    readings->taken++;
    if (readings->count)
        measure_spread(readings, reading_number(readings, readings->count - 1), &reading);
    readings->ring[(readings->oldest + readings->count) % READINGS_KEPT] = reading;
    if (readings->count < READINGS_KEPT)
        readings->count++;
    else
        readings->oldest = (readings->oldest + 1) % READINGS_KEPT;
}

static double time_of(const Readings *readings, int index, int64_t origin_ns) {
    return seconds_between(origin_ns, reading_number(readings, index)->time_ns);
}

int readings_first_after(const Readings *readings, int64_t origin_ns, double time_s) {
    int low = 0, high = readings->count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (time_of(readings, middle, origin_ns) > time_s)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

double readings_distance_s(const Readings *readings, int64_t origin_ns, double time_s) {
    int next = readings_first_after(readings, origin_ns, time_s);
    double before = next > 0 ? time_s - time_of(readings, next - 1, origin_ns) : INFINITY;
    double after = next < readings->count ? time_of(readings, next, origin_ns) - time_s : INFINITY;
    return fmin(before, after);
}

Reading readings_round(const Readings *readings, int64_t origin_ns, double time_s) {
    int first = readings_first_after(readings, origin_ns, time_s - HALF_MEAN_S);
    Reading mean = *reading_number(readings, first - (first == readings->count));
    double total = 0;
    for (int i = first; i < readings->count; i++) {
        double weight = HALF_MEAN_S - fabs(time_of(readings, i, origin_ns) - time_s);
        if (weight < 0 && i > first) break;
        if (weight <= 0) continue;
        total += weight;
        mean.rate = vec3_lerp(mean.rate, reading_number(readings, i)->rate, weight / total);
        mean.force = vec3_lerp(mean.force, reading_number(readings, i)->force, weight / total);
    }
    return mean;
}
