#include "estimator/inertial.h"

#include "filter/predict.h"
#include "filter/prior.h"

static const double MOST_FACTOR = 50;
static const double LOUDEST = 4; /* a surprise, for each row: a fault must not teach it faster */

void inertial_init(Inertial *imu, Arena *arena, const edso_imu *given) {
    *imu = (Inertial){.given = *given, .sight_noise.factor = 1};
    readings_init(&imu->readings, arena);
}

void inertial_look(Inertial *imu, const State *state, int64_t time_ns) {
    const double offset_s = state->errors.time_offset_s;
    imu->heard = readings_distance_s(&imu->readings, time_ns, offset_s) < BRIEF_S;
    imu->now = readings_round(&imu->readings, time_ns, offset_s);
    imu->noise = imu_noise(&imu->given, &imu->readings);
    imu->sight_noise.rate =
        mat3_apply(&state->T_cam_imu.R, vec3_sub(imu->now.rate, state->errors.gyro_bias));
    imu->turn.seconds = 0;
}

Preintegration inertial_sums(const Inertial *imu, const State *state, int64_t start_ns,
                             int64_t end_ns) {
    /* A bias that creeps surprises the filter just as a poor camera does. */
    ImuNoise noise = imu->noise;
    noise.accel_walk *= imu->sight_noise.factor;
    return preintegrate(&imu->readings, &noise, state->errors, start_ns, end_ns);
}

Preintegration inertial_predict(const Inertial *imu, Filter *filter, int64_t time_ns) {
    Preintegration sums = inertial_sums(imu, &filter->mean, filter->time_ns, time_ns);
    StateMatrix F;
    if (sums.seconds > 0) filter_predict(filter, sums, F);
    return sums;
}

void inertial_feel_turn(Inertial *imu, const Preintegration *sums, double late_s) {
    /* With the bias in it, or each change of the estimate would pass for a flexing mount. */
    Vec3 felt = vec3_step(so3_log(sums->turn), sums->errors.gyro_bias, sums->seconds);
    imu->turn = (Turn){sums->end_ns, sums->seconds, late_s, .felt = felt,
                       .variance = sums->covariance[SUM_TURN][SUM_TURN] + pow2(SEEN_TURN)};
}

void inertial_see_turn(Inertial *imu, const State *state, Mat3 R_now_before) {
    if (!imu->turn.seconds) return;
    imu->turn.seen = mat3_unapply(&state->T_cam_imu.R, so3_log(mat3_transpose(R_now_before)));
    turn_log_add(&imu->turns, &imu->turn);
    imu->sight_noise.roughness = turn_log_roughness(&imu->turns);
    imu->turn.seconds = 0;
}

/* The IMU's noise shows in its readings, so what is left over is the camera's. */
void inertial_learn(Inertial *imu, const Innovation *pose, double step_s) {
    double excess = fmin(pose->surprise / pose->rows, LOUDEST) - 1,
           *factor = &imu->sight_noise.factor;
    *factor = clamp(*factor * exp(excess * fmin(step_s / TRIAL_S, 0.1)), 1, MOST_FACTOR);
}

/* A scene that starts to move while the readings stay as they were is a moving scene. */
void inertial_loosen_biases(const Inertial *imu, Filter *filter, double since_s, int boldness) {
    since_s = fmin(since_s, 2 * STRETCH_S);
    double gyro = 0, accel = 0, end_s = filter->mean.errors.time_offset_s;
    Reading latest = readings_mean(&imu->readings, filter->time_ns, end_s - BRIEF_S, end_s);
    for (int i = 1; i * BRIEF_S < STRETCH_S + since_s; i++) {
        end_s -= BRIEF_S;
        Reading then = readings_mean(&imu->readings, filter->time_ns, end_s - BRIEF_S, end_s);
        gyro = fmax(gyro, vec3_norm(vec3_sub(then.rate, latest.rate)));
        accel = fmax(accel, vec3_norm(vec3_sub(then.force, latest.force)));
    }
    filter_loosen_biases(filter, gyro, accel, since_s, boldness);
}
