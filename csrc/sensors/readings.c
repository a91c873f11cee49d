#include "sensors/readings.h"

#include "math/scalar.h"

enum { STRAYS_OF_A_NEW_CLOCK = 8, HITS_OF_A_LIMIT = 3 };
static const double HALF_MEAN_S = 0.02;
static const double JOLT_DEVIATIONS = 8;

/* No sensor's full scale lies outside these. */
typedef struct {
    double lowest, highest;
} FullScale;
static const FullScale GYRO_SCALE = {2, 100}, ACCEL_SCALE = {11, 600};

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

/* `share` is the step's weight in the running mean. A sensor that has never changed is a
 * simulator's, and is not frozen. */
static void watch_change(Triad *triad, Vec3 change, double step_s, double share, const Flaws *last,
                         Flaws *flaws) {
    double spread = vec3_dot(change, change) / 2, most = pow2(JOLT_DEVIATIONS) * triad->spread;
    if (spread == 0 && triad->spread > 0) flaws->frozen_s = last->frozen_s + step_s;
    if (flaws->frozen_s > LONGEST_USUAL_STEP_S || last->frozen_s > LONGEST_USUAL_STEP_S) return;
    if (spread > most && most > 0) flaws->jolt = vec3_norm(change), spread = most;
    triad->spread += share * (spread - triad->spread);
}

static void watch_step(Readings *readings, const Reading *last, Reading *next) {
    double step_s = seconds_between(last->time_ns, next->time_ns);
    double share = fmin(fmax(step_s / ERRORS_LAST_S, 1.0 / readings->count), 1);
    /* Over gaps too: a slow IMU has nothing else. */
    readings->force = vec3_lerp(readings->force, next->force, share);
    if (step_s > LONGEST_USUAL_STEP_S) {
        readings->gaps++;
        return;
    }
    readings->step_s += share * (step_s - readings->step_s);
    watch_change(&readings->gyro, vec3_sub(next->rate, last->rate), step_s, share,
                 &last->rate_flaws, &next->rate_flaws);
    watch_change(&readings->accel, vec3_sub(next->force, last->force), step_s, share,
                 &last->force_flaws, &next->force_flaws);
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

/* Into the newest reading, if that is only just older. The ring then always holds some seconds. */
static bool merges(Readings *readings, const Reading *next) {
    Reading *last =
        &readings->ring[(readings->oldest + readings->count + READINGS_KEPT - 1) % READINGS_KEPT];
    double step_s = seconds_between(last->time_ns, next->time_ns);
    readings->merged =
        readings->count && step_s < STRETCH_S / READINGS_KEPT ? readings->merged + 1 : 0;
    if (!readings->merged) return false;
    double share = 1.0 / (readings->merged + 1);
    last->time_ns += (int64_t)(1e9 * share * step_s);
    last->rate = vec3_lerp(last->rate, next->rate, share);
    last->force = vec3_lerp(last->force, next->force, share);
    last->rate_flaws.clipped |= next->rate_flaws.clipped;
    last->force_flaws.clipped |= next->force_flaws.clipped;
    return true;
}

void readings_add(Readings *readings, const edso_imu_sample *sample) {
    Reading reading = {sample->time_ns, vec3_load(sample->gyro), .force = vec3_load(sample->accel)};
    bool sane = vec3_norm(reading.rate) < GYRO_SCALE.highest &&
                vec3_norm(reading.force) < ACCEL_SCALE.highest;
    if (!sane || !is_in_order(readings, sample->time_ns)) {
        readings->rejected++;
        return;
    }
    reading.rate_flaws.clipped =
        clipped_axes(readings->gyro.extremes, sample->gyro, GYRO_SCALE.lowest);
    reading.force_flaws.clipped =
        clipped_axes(readings->accel.extremes, sample->accel, ACCEL_SCALE.lowest);
    readings->clipped += reading.rate_flaws.clipped || reading.force_flaws.clipped;
    readings->taken++;
    if (merges(readings, &reading)) return;
    if (readings->count)
        watch_step(readings, reading_number(readings, readings->count - 1), &reading);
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

/* The weights form a triangle, which lets less vibration through than a box. */
Reading readings_mean(const Readings *readings, int64_t origin_ns, double start_s, double end_s) {
    const double half_s = (end_s - start_s) / 2;
    int first = readings_first_after(readings, origin_ns, start_s);
    Reading mean = *reading_number(readings, first - (first == readings->count));
    double total = 0;
    for (int i = first; i < readings->count; i++) {
        double weight = half_s - fabs(time_of(readings, i, origin_ns) - start_s - half_s);
        if (weight < 0 && i > first) break;
        if (weight <= 0) continue;
        total += weight;
        mean.rate = vec3_lerp(mean.rate, reading_number(readings, i)->rate, weight / total);
        mean.force = vec3_lerp(mean.force, reading_number(readings, i)->force, weight / total);
    }
    return mean;
}

Reading readings_round(const Readings *readings, int64_t origin_ns, double time_s) {
    return readings_mean(readings, origin_ns, time_s - HALF_MEAN_S, time_s + HALF_MEAN_S);
}
