/* The window's inertial terms: their Jacobians, their null space, and their marginalisation. */
#include <string.h>

#include "mapping/chain.h"
#include "math/scalar.h"
#include "random_flight.h"
#include "window/marginalise.h"

enum { KEYFRAMES = 7, SIDE = 32 };

typedef struct {
    Window window;
    Chain chain;
} Flight;

/* Keyframes where the readings put them, but for one that is nudged along an axis. The chain starts
 * from a scale that is `scale_error` times the true one. */
static Flight *fly(Arena *arena, const Readings *readings, Filter truth, Se3 T_cam_map,
                   double scale_error, int nudged_variable, double nudge) {
    Flight *flight = ARENA_NEW(arena, Flight, 1);
    Window *window = &flight->window;
    window_init(window, arena, SIDE, SIDE, (Pinhole){200, 200, 16, 16}, KEYFRAMES, 1);
    window->scene_inverse_depth = 1;
    Pyramid pyramid = pyramid_allocate(arena, SIDE, SIDE);
    InertialLink link = {LINK_AFRESH, .scale_weight = 1, .filter = truth};
    link.filter.mean.scale *= scale_error;
    filter_forget(&link.filter, SCALE, 1, truth.mean.scale);
    for (int i = 0; i < 6; i++) link.pose.covariance[i][i] = 1e-7;
    for (int slot = 0; slot < KEYFRAMES; slot++) {
        int axis = nudged_variable - block_of(slot);
        View view = {.T_cam_world =
                         axis >= 0 && axis < 6 ? nudged(T_cam_map, axis, nudge) : T_cam_map};
        window_add_keyframe(window, &pyramid, &view);
        chain_link(&flight->chain, window, &link);

        StateMatrix F;
        link.kind = LINK_BY_READINGS;
        link.sums = sums_for(readings, &truth, 300);
        filter_predict(&truth, link.sums, F);
        Se3 move = truth.mean.T_anchor_cam;
        move.t = vec3_scale(move.t, 1 / truth.mean.scale);
        T_cam_map = se3_mul(se3_inverse(move), T_cam_map);
        filter_anchor_here(&truth, F);
    }
    return flight;
}

/* The energy along x, as a share of what its terms would give if none cancelled. */
static double stiffness(const Quadratic *energy, const double x[DIMENSION]) {
    double together = 0, separately = 0;
    for (int i = 0; i < DIMENSION; i++)
        for (int j = 0; j < DIMENSION; j++) {
            together += x[i] * energy->m[i][j] * x[j];
            separately += fabs(x[i] * energy->m[i][j] * x[j]);
        }
    return fabs(together) / separately;
}

/* Moving a keyframe afterwards must do to the state what moving it beforehand would have done. */
static void state_follows_the_poses(Arena *arena, const Readings *readings) {
    const double NUDGE = 1e-6;
    Filter truth = random_filter();
    Se3 start = random_pose(3, 1.5);
    Flight *flight = fly(arena, readings, truth, start, 1, 0, 0);
    for (int trial = 0; trial < 6; trial++) {
        int variable = block_of(whole(1, KEYFRAMES - 1)) + trial;
        Flight *moved = fly(arena, readings, truth, start, 1, variable, NUDGE);
        double step[STATES], largest = 0;
        state_difference(&moved->chain.filter.mean, &flight->chain.filter.mean, step);
        for (int i = 0; i < STATES; i++) largest = fmax(largest, fabs(step[i]) / NUDGE);
        CHECK(largest > 0.01);
        for (int i = 0; i < STATES; i++)
            CHECK_NEAR(flight->chain.by_deltas[i][variable], step[i] / NUDGE, 0.05 * largest);
    }
}

/* Gravity is a variable, so the map's tilt is as free as its position and its yaw. */
static void the_gauge_stays_free(Arena *arena, const Readings *readings) {
    Flight *flight = fly(arena, readings, random_filter(), random_pose(3, 1.5), 0.5, 0, 0);
    Window *window = &flight->window;
    chain_release(&flight->chain, window, 2);
    marginalise_keyframe(window, 2);
    double gauge[7][DIMENSION] = {{0}}, bend[DIMENSION] = {0}, adjoint[6][6];
    for (int age = 0; age < window->count; age++) {
        int block = block_of(window->by_age[age]);
        Se3 T = window->slot[window->by_age[age]].first_estimate.T_cam_world;
        se3_adjoint(T, adjoint);
        for (int i = 0; i < 36; i++) gauge[i % 6][block + i / 6] = adjoint[i / 6][i % 6];
        vec3_store(gauge[6] + block, T.t);
        for (int i = 0; i < 6; i++) bend[block + i] = uniform(-1, 1);
    }
    for (int i = 0; i < 7; i++)
        CHECK_NEAR(stiffness(&window->prior, gauge[i]), 0, i < 6 ? 1e-9 : 1e-6);
    CHECK(stiffness(&window->prior, bend) > 1e-3);
}

static void the_scale_is_found_from_a_wrong_one(Arena *arena, const Readings *readings) {
    Filter truth = random_filter();
    Flight *flight = fly(arena, readings, truth, random_pose(3, 1.5), 0.2, 0, 0);
    Filter known = filter_in_metres(&flight->chain.filter);
    CHECK_NEAR(known.mean.scale / truth.mean.scale, 1, 0.03);
    CHECK(filter_scale_deviation(&known) < 0.2);
}

/* Where the prior alone has its minimum, the state is the same with and without a keyframe. */
static void releasing_keeps_the_solution(Arena *arena, const Readings *readings) {
    Flight *flights[2] = {fly(arena, readings, random_filter(), se3_identity(), 1, 0, 0),
                          ARENA_NEW(arena, Flight, 1)};
    for (int i = block_of(0); i < block_of(KEYFRAMES); i++)
        quadratic_add_prior(&flights[0]->window.prior, i, uniform(-2e-4, 2e-4), 1e9);
    *flights[1] = *flights[0];
    Filter before = flights[0]->chain.filter;
    chain_release(&flights[1]->chain, &flights[1]->window, 4);
    marginalise_keyframe(&flights[1]->window, 4);
    double change[2][STATES], step[DIMENSION], largest = 0;
    for (int k = 0; k < 2; k++) {
        CHECK(quadratic_minimise(&flights[k]->window.prior, step));
        window_apply_step(&flights[k]->window, step);
        chain_follow(&flights[k]->chain, &flights[k]->window);
        state_difference(&flights[k]->chain.filter.mean, &before.mean, change[k]);
    }
    for (int i = 0; i < STATES; i++) largest = fmax(largest, fabs(change[0][i]));
    CHECK(largest > 1e-4);
    for (int i = 0; i < STATES; i++) CHECK_NEAR(change[1][i], change[0][i], 1e-3 * largest);
    CHECK(filter_variance(&flights[1]->chain.filter, VELOCITY, 3) >
          filter_variance(&before, VELOCITY, 3));
}

int main(void) {
    for (int trial = 0; trial < 3; trial++) {
        Arena arena = {0};
        const Readings *readings = random_readings(&arena);
        state_follows_the_poses(&arena, readings);
        the_gauge_stays_free(&arena, readings);
        the_scale_is_found_from_a_wrong_one(&arena, readings);
        releasing_keeps_the_solution(&arena, readings);
        arena_free(&arena);
    }
    return finish();
}
