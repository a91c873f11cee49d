#include "filter/preintegration.h"

#include <string.h>

#include "math/matrix.h"
#include "math/scalar.h"
#include "math/se3.h"

/* Errors of gain and of the axes grow with the rate: as a density, for each radian a second. */
static const double GYRO_GAIN_NOISE = 0.001;
static const double CLIPPED_ACCEL_WALK = 0.3; /* clipping cuts one side, so it passes for a bias */

/* What a drone's rate or force can do while no reading shows it. */
typedef struct {
    double change_a_second, largest_change;
    double clipped_density;
} Unseen;
static const Unseen UNSEEN_RATE = {4, 1, 0.5}, UNSEEN_FORCE = {12, 1.3, 0.2};

/* One stretch of time, with its mean readings less the biases, and their noise densities squared.
 */
typedef struct {
    double seconds;
    Vec3 rate, force;
    Mat3 gyro_power, accel_power;
} Step;

static void add_step(Preintegration *sums, const Step *step) {
    const double dt = step->seconds;
    Mat3 half_turn = so3_exp(vec3_scale(step->rate, dt / 2)), I = mat3_identity();
    Mat3 turn = mat3_mul(half_turn, half_turn), middle = mat3_mul(sums->turn, half_turn);
    Mat3 swing = mat3_mul(sums->turn, mat3_cross(mat3_apply(&half_turn, step->force)));
    double A[SUMS][SUMS] = {{0}}, by_errors[SUMS][IMU_ERRORS];
    ADD_BLOCK(A, SUM_TURN, SUM_TURN, mat3_transpose(turn), 1);
    ADD_BLOCK(A, SUM_VELOCITY, SUM_TURN, swing, -dt);
    ADD_BLOCK(A, SUM_VELOCITY, SUM_VELOCITY, I, 1);
    ADD_BLOCK(A, SUM_PLACE, SUM_TURN, swing, -dt * dt / 2);
    ADD_BLOCK(A, SUM_PLACE, SUM_VELOCITY, I, dt);
    ADD_BLOCK(A, SUM_PLACE, SUM_PLACE, I, 1);

    matrix_multiply(*by_errors, *A, *sums->by_errors, SUMS, SUMS, IMU_ERRORS);
    Mat3 half_swing = mat3_mul(middle, mat3_cross(vec3_scale(step->force, dt / 2)));
    ADD_BLOCK(by_errors, SUM_TURN, BY_GYRO_BIAS, mat3_transpose(half_turn), -dt);
    ADD_BLOCK(by_errors, SUM_VELOCITY, BY_GYRO_BIAS, half_swing, dt);
    ADD_BLOCK(by_errors, SUM_PLACE, BY_GYRO_BIAS, half_swing, dt * dt / 2);
    ADD_BLOCK(by_errors, SUM_VELOCITY, BY_ACCEL_BIAS, middle, -dt);
    ADD_BLOCK(by_errors, SUM_PLACE, BY_ACCEL_BIAS, middle, -dt * dt / 2);
    memcpy(sums->by_errors, by_errors, sizeof by_errors);

    /* Noise that is white within the step, so that even one step's covariance has full rank. */
    matrix_transform(*sums->covariance, *A, *sums->covariance, SUMS, SUMS);
    Mat3 accel_power = mat3_mul(middle, mat3_mul(step->accel_power, mat3_transpose(middle)));
    ADD_BLOCK(sums->covariance, SUM_TURN, SUM_TURN, step->gyro_power, dt);
    ADD_BLOCK(sums->covariance, SUM_VELOCITY, SUM_VELOCITY, accel_power, dt);
    ADD_BLOCK(sums->covariance, SUM_VELOCITY, SUM_PLACE, accel_power, dt * dt / 2);
    ADD_BLOCK(sums->covariance, SUM_PLACE, SUM_VELOCITY, accel_power, dt * dt / 2);
    ADD_BLOCK(sums->covariance, SUM_PLACE, SUM_PLACE, accel_power, dt * dt * dt / 3);

    Vec3 gained = vec3_scale(mat3_apply(&middle, step->force), dt);
    sums->place = vec3_step(sums->place, vec3_step(sums->velocity, gained, 0.5), dt);
    sums->velocity = vec3_add(sums->velocity, gained);
    sums->turn = mat3_mul(sums->turn, turn);
}

/* The noise density squared on each axis, for a step between two readings that are `gap_s` apart.
 * A frozen sensor leaves a gap, and a jolt may be real or not. */
static Mat3 step_power(double power, const Unseen *unseen, const Flaws *before, const Flaws *after,
                       double gap_s) {
    power += 2 * pow2(after->jolt) * fmin(gap_s, LONGEST_USUAL_STEP_S);
    if (after->frozen_s > LONGEST_USUAL_STEP_S) gap_s = fmax(gap_s, 4 * after->frozen_s);
    if (gap_s > LONGEST_USUAL_STEP_S)
        power += pow2(fmin(unseen->change_a_second * gap_s / 4, unseen->largest_change)) *
                 fmin(gap_s, 1);
    Mat3 powers = {0};
    for (int i = 0; i < 3; i++)
        powers.m[i][i] =
            power + ((before->clipped | after->clipped) >> i & 1) * pow2(unseen->clipped_density);
    return powers;
}

/* From `from_s` up to reading number `next`, or less. Beyond the readings, the nearest is held. */
static Step next_step(const Readings *readings, const ImuNoise *noise, int64_t origin_ns, int next,
                      double from_s, double end_s, Preintegration *sums) {
    const Reading *before = reading_number(readings, max_int(next - 1, 0));
    const Reading *after = reading_number(readings, min_int(next, readings->count - 1));
    double before_s = seconds_between(origin_ns, before->time_ns);
    double after_s = seconds_between(origin_ns, after->time_ns);
    double dt =
        fmin(fmin(next < readings->count ? after_s : end_s, end_s) - from_s, LONGEST_USUAL_STEP_S);
    double middle_s = from_s + dt / 2;
    double gap_s = before == after ? 2 * fabs(middle_s - before_s) : after_s - before_s;
    double share = before == after ? 0 : (middle_s - before_s) / gap_s;
    Vec3 rate = vec3_sub(vec3_lerp(before->rate, after->rate, share), sums->errors.gyro_bias);
    Vec3 force = vec3_sub(vec3_lerp(before->force, after->force, share), sums->errors.accel_bias);
    double gyro_power = pow2(noise->gyro) + pow2(GYRO_GAIN_NOISE) * vec3_dot(rate, rate);
    for (int i = 0; i < 3; i++) {
        bool clipped = (before->force_flaws.clipped | after->force_flaws.clipped) >> i & 1;
        sums->accel_walk_variance[i] +=
            (pow2(noise->accel_walk) + clipped * pow2(CLIPPED_ACCEL_WALK)) * dt;
    }
    return (Step){
        dt, rate, force,
        step_power(gyro_power, &UNSEEN_RATE, &before->rate_flaws, &after->rate_flaws, gap_s),
        step_power(pow2(noise->accel), &UNSEEN_FORCE, &before->force_flaws, &after->force_flaws,
                   gap_s)};
}

/* A later interval gains the readings at its end, and loses those at its start. */
static void differentiate_by_time(Preintegration *sums, Reading first, Reading last) {
    Vec3 first_rate = vec3_sub(first.rate, sums->errors.gyro_bias);
    Vec3 first_force = vec3_sub(first.force, sums->errors.accel_bias);
    Vec3 last_rate = vec3_sub(last.rate, sums->errors.gyro_bias);
    Vec3 last_force = mat3_apply(&sums->turn, vec3_sub(last.force, sums->errors.accel_bias));
    double column[SUMS];
    vec3_store(column + SUM_TURN, vec3_sub(last_rate, mat3_unapply(&sums->turn, first_rate)));
    vec3_store(column + SUM_VELOCITY,
               vec3_add(vec3_sub(last_force, first_force), vec3_cross(sums->velocity, first_rate)));
    vec3_store(column + SUM_PLACE, vec3_add(vec3_step(sums->velocity, first_force, -sums->seconds),
                                            vec3_cross(sums->place, first_rate)));
    for (int i = 0; i < SUMS; i++) sums->by_errors[i][BY_TIME_OFFSET] = column[i];
}

Preintegration preintegrate(const Readings *readings, const ImuNoise *noise, ImuErrors errors,
                            int64_t start_ns, int64_t end_ns) {
    double seconds = seconds_between(start_ns, end_ns);
    double start_s = errors.time_offset_s, end_s = start_s + seconds;
    Preintegration sums = {end_ns, seconds, mat3_identity(), .errors = errors,
                           .gyro_walk_variance = pow2(noise->gyro_walk) * seconds};
    for (double time_s = start_s; time_s < end_s - 1e-9;) {
        int next = readings_first_after(readings, start_ns, time_s + 1e-9);
        Step step = next_step(readings, noise, start_ns, next, time_s, end_s, &sums);
        add_step(&sums, &step);
        time_s += fmax(step.seconds, 1e-9);
    }
    differentiate_by_time(&sums, readings_round(readings, start_ns, start_s),
                          readings_round(readings, start_ns, end_s));
    return sums;
}

void preintegration_correct(Preintegration *sums, ImuErrors errors) {
    double change[IMU_ERRORS], step[SUMS];
    vec3_store(change + BY_GYRO_BIAS, vec3_sub(errors.gyro_bias, sums->errors.gyro_bias));
    vec3_store(change + BY_ACCEL_BIAS, vec3_sub(errors.accel_bias, sums->errors.accel_bias));
    change[BY_TIME_OFFSET] = errors.time_offset_s - sums->errors.time_offset_s;
    matrix_multiply(step, *sums->by_errors, change, SUMS, IMU_ERRORS, 1);
    sums->turn = mat3_mul(sums->turn, so3_exp(vec3_load(step + SUM_TURN)));
    sums->velocity = vec3_add(sums->velocity, vec3_load(step + SUM_VELOCITY));
    sums->place = vec3_add(sums->place, vec3_load(step + SUM_PLACE));
    sums->errors = errors;
}
