/* Preintegration and the filter: values against known motions, Jacobians against differences. */
#include "aids/tracked_pose.h"
#include "math/scalar.h"
#include "random_flight.h"

static const double NUDGE = 1e-6;

static Filter nudged_filter(Filter filter, int variable) {
    double step[STATES] = {0};
    step[variable] = NUDGE;
    state_step(&filter.mean, step);
    return filter;
}

static void check_column(StateMatrix F, int column, const Filter *moved, const Filter *unmoved,
                         double tolerance) {
    double step[STATES];
    state_difference(&moved->mean, &unmoved->mean, step);
    for (int i = 0; i < STATES; i++) CHECK_NEAR(F[i][column], step[i] / NUDGE, tolerance);
}

/* The readings are summed afresh for each nudge, so this checks their Jacobians too. */
static void prediction_has_its_jacobian(const Readings *readings) {
    Filter before = random_filter();
    before.mean.T_anchor_cam = random_pose(1, 1);
    Filter after = before;
    StateMatrix F, unused;
    int ms = whole(30, 400);
    filter_predict(&after, sums_for(readings, &before, ms), F);
    for (int j = 0; j < STATES; j++) {
        Filter moved = nudged_filter(before, j);
        filter_predict(&moved, sums_for(readings, &moved, ms), unused);
        /* The column of the time offset is made of smoothed readings. */
        check_column(F, j, &moved, &after, j == TIME_OFFSET ? 5e-3 : 1e-4);
    }
}

static void reanchoring_has_its_jacobian(void) {
    Filter before = random_filter();
    before.mean.T_anchor_cam = random_pose(1, 1);
    Filter after = before;
    StateMatrix F, unused;
    filter_anchor_here(&after, F);
    for (int j = 0; j < STATES; j++) {
        Filter moved = nudged_filter(before, j);
        filter_anchor_here(&moved, unused);
        check_column(F, j, &moved, &after, 1e-4);
    }
}

static void a_new_anchor_has_its_jacobians(void) {
    Filter before = random_filter();
    before.mean.T_anchor_cam = random_pose(1, 1);
    const MapPose pose = {.T_anchor_cam = random_pose(1, 1)};
    Filter after = before;
    StateMatrix F, by_pose = {{0}}, unused;
    double G[STATES][6], also_unused[STATES][6];
    filter_anchor_at(&after, &pose, F, G);
    for (int j = 0; j < STATES; j++) {
        Filter moved = nudged_filter(before, j);
        filter_anchor_at(&moved, &pose, unused, also_unused);
        check_column(F, j, &moved, &after, 1e-4);
    }
    for (int j = 0; j < 6; j++) {
        Filter moved = before, as_state = before;
        as_state.mean.T_anchor_cam = pose.T_anchor_cam;
        double step[STATES] = {0};
        step[j] = j < TURN ? NUDGE / before.mean.scale : NUDGE;
        state_step(&as_state.mean, step);
        filter_anchor_at(&moved, &(MapPose){.T_anchor_cam = as_state.mean.T_anchor_cam}, unused,
                         also_unused);
        for (int i = 0; i < STATES; i++) by_pose[i][j] = G[i][j];
        check_column(by_pose, j, &moved, &after, 1e-4);
    }
}

static Innovation innovation_of_pose(const Filter *filter, Se3 T_anchor_cam) {
    static const Health HEALTH;
    static const Reference REFERENCE = {.K = {2, 2, 0, 0}, .scene_inverse_depth = 1};
    Sight sight = {se3_inverse(T_anchor_cam), &HEALTH, &REFERENCE, NULL};
    Measurement pose = tracked_pose(filter, se3_identity(), &sight, &(SightNoise){.factor = 1});
    return innovation_of(filter, &pose);
}

static void a_tracked_pose_has_its_jacobian(void) {
    Filter filter = random_filter();
    Se3 seen = random_pose(1, 1);
    filter.mean.T_anchor_cam = (Se3){seen.R, vec3_scale(seen.t, filter.mean.scale)};
    Innovation innovation = innovation_of_pose(&filter, seen);
    CHECK_NEAR(innovation.surprise, 0, 1e-12);
    for (int j = 0; j < STATES; j++) {
        Filter moved = nudged_filter(filter, j);
        Innovation other = innovation_of_pose(&moved, seen);
        for (int i = 0; i < 6; i++) CHECK_NEAR(innovation.H[i][j], -other.error[i] / NUDGE, 1e-3);
    }
}

/* Whatever weight the scale is given, the state for any one scale is the same. */
static void the_scales_weight_changes_only_what_is_known_of_it(const Readings *readings) {
    Filter prior = random_filter();
    StateMatrix F;
    filter_forget(&prior, VELOCITY, 6, 0.1);
    filter_predict(&prior, sums_for(readings, &prior, 300), F);
    Innovation innovation = innovation_of_pose(&prior, random_pose(1, 0.01));
    Filter all = prior, none = prior;
    double gain[STATES][MOST_ROWS], step[STATES];
    filter_update(&all, &innovation, LEARN_ALL, gain);
    filter_update(&none, &innovation, (Learning){STATES, 0}, gain);
    const double before = prior.covariance[SCALE][SCALE], after = all.covariance[SCALE][SCALE];
    CHECK(after < before / 2);
    CHECK_NEAR(none.covariance[SCALE][SCALE] / before, 1, 1e-9);
    CHECK_NEAR(none.mean.scale, prior.mean.scale, 1e-6);
    state_difference(&none.mean, &all.mean, step);
    for (int i = VELOCITY; i < SCALE; i++)
        CHECK_NEAR(step[i], step[SCALE] * all.covariance[SCALE][i] / after, 1e-6);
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

/* A little too much of it is a bias, and far too much a gain, which the lengths share. */
static void gravity_gets_its_length(void) {
    for (double gain = 1.005; gain < 1.2; gain += 0.1) {
        Filter filter = random_filter();
        filter.mean.gravity = vec3_scale(filter.mean.gravity, gain);
        filter_forget(&filter, GRAVITY, 3, 0.1);
        State known = filter_in_metres(&filter).mean;
        CHECK_NEAR(vec3_norm(known.gravity), 9.81, 1e-6);
        CHECK_NEAR(filter.mean.scale / known.scale, gain < 1.01 ? 1 : gain,
                   gain < 1.01 ? 0.002 : 0.005);
        CHECK_NEAR(state_in_metres(&filter).scale, known.scale, 1e-9);
    }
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
        a_new_anchor_has_its_jacobians();
        a_tracked_pose_has_its_jacobian();
        the_scales_weight_changes_only_what_is_known_of_it(random_readings(&arena));
        gravity_gets_its_length();
    }
    sums_and_their_covariance_are_right(&arena);
    readings_survive_anything(&arena);
    arena_free(&arena);
    return finish();
}
