#include "estimator/aiding.h"

#include "aids/pressure.h"
#include "aids/range.h"
#include "filter/prior.h"
#include "output/metres.h"

static const double STEADY_SHARE = 0.15; /* a range further from the one before may be wild */
static const double WRONG_S = 3;         /* of refused readings; a crate is passed sooner */
/* The deviation of an unconfirmed range: as a share, for its unit, and for a dirty window. */
static const double ROUGHLY = 1.5, ROUGHLY_M = 3;

typedef struct {
    double value, value_before;
    double earlier_s; /* than the filter's time */
    double period_s;  /* since the one before */
} Heard;

/* The newest reading that is at least `age_s` old. The others say no more than it does. */
static bool take(Aid *aid, const Filter *filter, double age_s, Heard *heard) {
    const double now_s = filter->mean.errors.time_offset_s;
    const edso_aid_sample before = aid->last, *next;
    bool any = false;
    while ((next = samples_take(&aid->samples, filter->time_ns, now_s - age_s)))
        aid->last = *next, any = true;
    *heard = (Heard){aid->last.value, before.value,
                     now_s - seconds_between(filter->time_ns, aid->last.time_ns),
                     fmin(seconds_between(before.time_ns, aid->last.time_ns), TRIAL_S)};
    if (any && heard->earlier_s < TRIAL_S) aid->silent_s = 0;
    return any && heard->period_s > 0;
}

static void pool(Estimate *pooled, Estimate more) {
    double share = pooled->variance > 0 ? pooled->variance / (pooled->variance + more.variance) : 1;
    *pooled =
        (Estimate){pooled->value + share * (more.value - pooled->value), share * more.variance};
}

/* Judges one reading by its own noise. The update takes more, since the next readings share it. */
static bool passes_gate(Aid *aid, const Filter *filter, const Measurement *measurement,
                        double period_s) {
    Innovation innovation = innovation_of(filter, measurement);
    bool passes = innovation_passes(&innovation);
    aid->refused_s = clamp(aid->refused_s + (passes ? -period_s : period_s), 0, WRONG_S + TRIAL_S);
    if (passes) aid->used++, aid->unused_s = 0;
    return passes;
}

static void update(Filter *filter, Measurement measurement) {
    Innovation innovation = innovation_of(filter, &measurement);
    double gain[STATES][MOST_ROWS];
    if (innovation_passes(&innovation)) filter_update(filter, &innovation, LEARN_ALL, gain);
}

static void learn_scale(Aiding *aiding, Filter *filter, Estimate scale) {
    update(filter, scale_measurement(filter, scale));
    pool(&aiding->heard.scale, scale);
}

/* Until the IMU is sure of the scale, the filter hears only roughly how far away the scene is. */
static void take_scale(Aiding *aiding, Course *course, Estimate scale, double nearness) {
    Filter *filter = &course->filter;
    Estimate *unconfirmed = &course->unconfirmed_scale;
    if (filter_scale_deviation(filter) < SURE_SCALE) {
        if (unconfirmed->variance) pool(&scale, *unconfirmed);
        *unconfirmed = (Estimate){0};
        learn_scale(aiding, filter, scale);
        return;
    }
    Estimate rough = {scale.value, pow2(ROUGHLY * scale.value + ROUGHLY_M * nearness)};
    if (filter_variance(filter, SCALE, 1) > rough.variance) learn_scale(aiding, filter, rough);
    pool(unconfirmed, scale);
}

static void hear_range(Aiding *aiding, Course *course, const Inertial *imu, const Sight *sight,
                       const Heard *reading) {
    Aid *aid = &aiding->range;
    if (fabs(reading->value - reading->value_before) > STEADY_SHARE * reading->value) return;
    /* Its first readings may have been those of a crate. */
    if (aid->refused_s > TRIAL_S && aid->unused_s > TRIAL_S)
        course->unconfirmed_scale = (Estimate){0};
    Filter spare;
    const Filter *known = course_filter(course, &spare);
    if (known != &spare) course->unconfirmed_scale = (Estimate){0}; /* the IMU has refuted it */
    Beam beam =
        range_beam(&aiding->finder, &known->mean, imu->sight_noise.rate, reading->earlier_s);
    Vec3 plane;
    if (!range_surface(sight, &known->mean, beam.direction, &plane)) return;
    Estimate scale = range_scale(&beam, plane, reading->value, &known->mean);
    /* Not through the state: a wrong range would then bend gravity, and never be refused. */
    scale.value *= accelerometer_gain(known);
    if (filter_scale_deviation(known) < SURE_SCALE) aid->ratio = scale.value / known->mean.scale;
    Measurement measurement = scale_measurement(known, scale);
    if (!passes_gate(aid, known, &measurement, reading->period_s)) return;
    scale.variance *= TRIAL_S / reading->period_s;
    take_scale(aiding, course, scale, vec3_norm(plane));
}

static void hear_pressure(Aiding *aiding, Course *course, const Sight *sight,
                          const Heard *reading) {
    const double pascals = reading->value, earlier_s = reading->earlier_s,
                 period_s = reading->period_s;
    Aid *aid = &aiding->pressure;
    Filter *filter = &course->filter;
    const State *state = &filter->mean;
    Vec3 plane, down = state_down(state);
    double nearness = sight->reference->scene_inverse_depth,
           metres = course->unconfirmed_scale.variance ? course->unconfirmed_scale.value
                                                       : filter_likely_scale(filter);
    if (metres < 4 * DOWNWASH_REACH_M * nearness && range_surface(sight, state, down, &plane))
        nearness = vec3_norm(plane);
    if (metres < DOWNWASH_REACH_M * nearness) {
        aiding->has_height = false;
        return;
    }
    /* A door that was shut, or a new weather, leaves a new offset. */
    if (!aiding->has_height || aid->unused_s > TRIAL_S) {
        filter_restart_altitude(filter);
        aiding->heard.height = (Estimate){0};
        aiding->heard.height_is_new = aiding->has_height = true;
    }
    Estimate height = {pressure_height(pascals), pow2(PRESSURE_NOISE_M)};
    Vec3 place = vec3_step(state->T_anchor_cam.t, state->velocity, -earlier_s);
    Measurement measurement = height_measurement(filter, place, height);
    if (!passes_gate(aid, filter, &measurement, period_s)) return;
    measurement.R[0][0] = height.variance += 2 * pow2(DRAUGHT_M) * DRAUGHT_S / period_s;
    update(filter, measurement);
    double unused[STATES] = {0};
    height.value -= state_altitude(state, place, unused) - state->altitude;
    pool(&aiding->heard.height, height);
}

static void advance(Aid *aid, const Filter *filter, double step_s) {
    aid->silent_s += step_s, aid->unused_s += step_s;
    take(aid, filter, NOTICE_S, &(Heard){0});
}

void aiding_advance(Aiding *aiding, const Filter *filter, double step_s) {
    advance(&aiding->range, filter, step_s);
    advance(&aiding->pressure, filter, step_s);
}

void aiding_hear(Aiding *aiding, Course *course, const Inertial *imu, const Sight *sight) {
    Filter *filter = &course->filter;
    Heard reading;
    if (take(&aiding->range, filter, 0, &reading)) hear_range(aiding, course, imu, sight, &reading);
    if (take(&aiding->pressure, filter, 0, &reading))
        hear_pressure(aiding, course, sight, &reading);
}

void aiding_restart(Aiding *aiding, Course *course) {
    aiding->has_height = false;
    aiding->heard = (AidsHeard){0};
    course->unconfirmed_scale = (Estimate){0};
}

edso_aid_status aiding_status(const Aid *aid) {
    edso_aid_state state = !aid->samples.added                      ? EDSO_AID_ABSENT
                           : aid->silent_s > STRETCH_S              ? EDSO_AID_STOPPED
                           : aid->refused_s > WRONG_S               ? EDSO_AID_WRONG
                           : aid->used && aid->unused_s < STRETCH_S ? EDSO_AID_USED
                                                                    : EDSO_AID_WAITING;
    return (edso_aid_status){state, aid->samples.added, aid->used, aid->ratio ? aid->ratio : 1};
}
