/* Preintegration and the belief: values against known motions, Jacobians against differences. */
#include "inertial/correction.h"
#include "math/scalar.h"
#include "random_flight.h"

static const double NUDGE = 1e-6;

static Belief nudged_belief(Belief belief, int variable) {
    double step[STATES] = {0};
    step[variable] = NUDGE;
    state_step(&belief.mean, step);
    return belief;
}

static void check_column(StateMatrix F, int column, const Belief *moved, const Belief *unmoved,
                         double tolerance) {
    double step[STATES];
    state_difference(&moved->mean, &unmoved->mean, step);
    for (int i = 0; i < STATES; i++) CHECK_NEAR(F[i][column], step[i] / NUDGE, tolerance);
}

/* The readings are summed afresh for each nudge, so this checks their Jacobians too. */
static void prediction_has_its_jacobian(const Readings *readings) {
    Belief before = random_belief();
    before.mean.T_anchor_cam = random_pose(1, 1);
    Belief after = before;
    StateMatrix F, unused;
    int ms = whole(30, 400);
    belief_predict(&after, sums_for(readings, &before, ms), F);
    for (int j = 0; j < STATES; j++) {
        Belief moved = nudged_belief(before, j);
        belief_predict(&moved, sums_for(readings, &moved, ms), unused);
        /* The column of the time offset is made of smoothed readings. */
        check_column(F, j, &moved, &after, j == TIME_OFFSET ? 5e-3 : 1e-4);
    }
}

static void reanchoring_has_its_jacobian(void) {
    Belief before = random_belief();
    before.mean.T_anchor_cam = random_pose(1, 1);
    Belief after = before;
    StateMatrix F, unused;
    belief_reanchor(&after, F);
    for (int j = 0; j < STATES; j++) {
        Belief moved = nudged_belief(before, j);
        belief_reanchor(&moved, unused);
        check_column(F, j, &moved, &after, 1e-4);
    }
}

static void innovation_has_its_jacobian(void) {
    Belief belief = random_belief();
    Fix fix = {.T_anchor_cam = random_pose(1, 1)};
    for (int i = 0; i < 6; i++) fix.covariance[i][i] = uniform(1e-3, 1e-2);
    belief.mean.T_anchor_cam = fix.T_anchor_cam;
    belief.mean.T_anchor_cam.t = vec3_scale(fix.T_anchor_cam.t, belief.mean.scale);
    Innovation innovation = innovation_of(&belief, &fix);
    CHECK_NEAR(innovation.surprise, 0, 1e-12);
    for (int j = 0; j < STATES; j++) {
        Belief moved = nudged_belief(belief, j);
        Innovation other = innovation_of(&moved, &fix);
        for (int i = 0; i < 6; i++)
            CHECK_NEAR(innovation.by_state[i][j], -other.error[i] / NUDGE, 1e-3);
    }
}

/* A level circle at one radian a second, with noise: the sums are known, and so is their spread. */
static void sums_and_their_covariance_are_right(Arena *arena) {
    enum { TRIALS = 300 };
    Readings readings;
    readings_init(&readings, arena);
    Preintegration sums;
    double squares[SUMS] = {0}, to_uniform = sqrt(3 / 0.005);
    for (int trial = 0; trial < TRIALS; trial++) {
        readings = (Readings){.ring = readings.ring};
        for (int i = -2; i < 103; i++) {
            edso_imu_sample sample = {.time_ns = 5 * MS * i};
            vec3_store(sample.gyro, vec3_add((Vec3){0, 0, 1}, random_vector(0.01 * to_uniform)));
            vec3_store(sample.accel, vec3_add((Vec3){2, 0, 9}, random_vector(0.02 * to_uniform)));
            readings_add(&readings, &sample);
        }
        sums = preintegrate(&readings, &(ImuNoise){0.01, 0.02, 0, 0}, (ImuErrors){0}, 0, 500 * MS);
        double error[SUMS], s = sin(0.5), c = cos(0.5);
        vec3_store(error + SUM_TURN, so3_log(mat3_mul(so3_exp((Vec3){0, 0, -0.5}), sums.turn)));
        vec3_store(error + SUM_VELOCITY, vec3_sub(sums.velocity, (Vec3){2 * s, 2 - 2 * c, 4.5}));
        vec3_store(error + SUM_PLACE, vec3_sub(sums.place, (Vec3){2 - 2 * c, 1 - 2 * s, 1.125}));
        for (int i = 0; i < SUMS; i++) squares[i] += pow2(error[i]) / TRIALS;
    }
    for (int i = 0; i < SUMS; i++) CHECK_NEAR(squares[i] / sums.covariance[i][i], 1, 0.3);
}

static void gravity_gets_its_length(void) {
    Belief belief = random_belief();
    belief.mean.gravity = vec3_add(belief.mean.gravity, random_vector(2));
    belief.covariance[GRAVITY][GRAVITY] = 4;
    CHECK_NEAR(vec3_norm(belief_with_true_gravity(&belief).mean.gravity), 9.81, 0.01);
}

/* Whatever comes, what is kept is in order, and sums to something finite. */
static void readings_survive_anything(Arena *arena) {
    Readings readings;
    readings_init(&readings, arena);
    const double ODD[] = {NAN, INFINITY, -1e300, 0};
    int64_t time_ns = 0;
    for (int i = 1; i <= 20000; i++) {
        int fault = whole(0, 400);
        time_ns += fault == 0 ? whole(-5000, 5000) * MS : fault < 20 ? 0 : 5 * MS;
        edso_imu_sample sample = {fault == 20   ? INT64_MAX
                                  : fault == 21 ? INT64_MIN
                                                : time_ns,
                                  {uniform(-1, 1)},
                                  {fault > 390 ? ODD[fault % 4] : 9}};
        readings_add(&readings, &sample);
        if (i % 200 || !readings.count) continue;
        CHECK(readings.taken + readings.rejected == (uint64_t)i);
        bool in_order = true;
        for (int k = 1; k < readings.count; k++)
            in_order &=
                reading_number(&readings, k)->time_ns > reading_number(&readings, k - 1)->time_ns;
        CHECK(in_order);
        Preintegration sums =
            preintegrate(&readings, &NOISE, (ImuErrors){0}, time_ns - 300 * MS, time_ns);
        CHECK(se3_is_finite((Se3){sums.turn, sums.place}) && isfinite(sums.covariance[8][8]));
    }
    CHECK(readings.taken > 15000 && readings.gaps > 0);
}

int main(void) {
    Arena arena = {0};
    for (int trial = 0; trial < 4; trial++) {
        prediction_has_its_jacobian(random_readings(&arena));
        reanchoring_has_its_jacobian();
        innovation_has_its_jacobian();
        gravity_gets_its_length();
    }
    sums_and_their_covariance_are_right(&arena);
    readings_survive_anything(&arena);
    arena_free(&arena);
    return finish();
}
