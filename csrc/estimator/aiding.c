#include "estimator/aiding.h"

#include "aids/pressure.h"
#include "aids/range.h"
#include "filter/prior.h"

static const double STEADY_SHARE = 0.15; /* a range further from the one before may be wild */
static const double WRONG_S = 3;         /* of refused readings; a crate is passed sooner */
static const double SCALE_TOLERANCE = 1.2;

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

/* The gate judges one reading by its own noise. The update takes `lasting_variance`, which is more,
 * since the next readings will share much of that noise. */
static bool update(Aid *aid, Filter *filter, Measurement *measurement, double lasting_variance,
                   double period_s) {
    Innovation innovation = innovation_of(filter, measurement);
    bool passes = innovation_passes(&innovation);
    aid->refused_s = clamp(aid->refused_s + (passes ? -period_s : period_s), 0, WRONG_S + TRIAL_S);
    if (!passes) return false;
    measurement->R[0][0] = lasting_variance;
    innovation = innovation_of(filter, measurement);
    double gain[STATES][MOST_ROWS];
    filter_update(filter, &innovation, LEARN_ALL, gain);
    aid->used++, aid->unused_s = 0;
    return true;
}

static void hear_range(Aiding *aiding, Filter *filter, const Inertial *imu, const Sight *sight,
                       const Heard *reading) {
    const double metres = reading->value, earlier_s = reading->earlier_s,
                 period_s = reading->period_s;
    Aid *aid = &aiding->range;
    bool is_sure = filter_scale_deviation(filter) < SURE_SCALE;
    Beam beam = range_beam(&aiding->finder, &filter->mean, imu->sight_noise.rate, earlier_s);
    Vec3 plane;
    if (fabs(metres - reading->value_before) > STEADY_SHARE * metres ||
        (aiding->is_suspect && !is_sure) ||
        !range_surface(sight, &filter->mean, beam.direction, &plane))
        return;
    Estimate scale = range_scale(&beam, plane, metres, &filter->mean);
    Measurement measurement = scale_measurement(filter, scale);
    if (is_sure) aid->ratio = 1 + measurement.residual[0] / filter->mean.scale;
    scale.variance *= fmax(TRIAL_S / period_s, 1);
    if (!update(aid, filter, &measurement, scale.variance, period_s)) return;
    pool(&aiding->heard.scale, scale);
    aiding->scale_is_aided |= !is_sure;
    aiding->is_suspect = false;
}

static void hear_pressure(Aiding *aiding, Filter *filter, const Sight *sight,
                          const Heard *reading) {
    const double pascals = reading->value, earlier_s = reading->earlier_s,
                 period_s = reading->period_s;
    Aid *aid = &aiding->pressure;
    const State *state = &filter->mean;
    Vec3 plane, down = mat3_unapply(&state->T_anchor_cam.R, vec3_unit(state->gravity));
    double nearness = sight->reference->scene_inverse_depth, metres = filter_likely_scale(filter);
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
    height.variance += 2 * pow2(DRAUGHT_M) * DRAUGHT_S / period_s;
    if (!update(aid, filter, &measurement, height.variance, period_s)) return;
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

void aiding_hear(Aiding *aiding, Filter *filter, const Inertial *imu, const Sight *sight) {
    Heard reading;
    if (take(&aiding->range, filter, 0, &reading)) hear_range(aiding, filter, imu, sight, &reading);
    if (take(&aiding->pressure, filter, 0, &reading))
        hear_pressure(aiding, filter, sight, &reading);
}

bool aiding_is_refuted(Aiding *aiding, const Filter *filter, const Excitation *excitation) {
    if (!aiding->scale_is_aided) return false;
    double low, high, scale = filter->mean.scale;
    if (!excitation_bounds(excitation, &low, &high)) return aiding->range.refused_s > TRIAL_S;
    if (scale > SCALE_TOLERANCE * high || scale < low / SCALE_TOLERANCE)
        return aiding->is_suspect = true;
    aiding->scale_is_aided = high > SCALE_TOLERANCE * low;
    return false;
}

void aiding_restart(Aiding *aiding) {
    aiding->scale_is_aided = aiding->has_height = false;
    aiding->heard = (AidsHeard){0};
}

edso_aid_status aiding_status(const Aid *aid) {
    edso_aid_state state = !aid->samples.added                      ? EDSO_AID_ABSENT
                           : aid->silent_s > STRETCH_S              ? EDSO_AID_STOPPED
                           : aid->refused_s > WRONG_S               ? EDSO_AID_WRONG
                           : aid->used && aid->unused_s < STRETCH_S ? EDSO_AID_USED
                                                                    : EDSO_AID_WAITING;
    return (edso_aid_status){state, aid->samples.added, aid->used, aid->ratio ? aid->ratio : 1};
}
