#include "mapping/chain.h"

#include <string.h>

#include "aids/pressure.h"
#include "aids/range.h"
#include "filter/predict.h"
#include "filter/prior.h"
#include "filter/update.h"
#include "math/cholesky.h"
#include "math/matrix.h"
#include "math/scalar.h"

/* The window's energy for one unit of chi squared. Neighbouring pixels err together, so it is more
 * than one pixel's variance. */
static const double ENERGY_A_SURPRISE = 50;
static const double LOOSEST_PIXELS = 3; /* of a pose that the prior does not hold */
static const double SHORTEST_RULER_PIXELS = 5;

typedef double Rows[6][DIMENSION];

void chain_restart(Chain *chain, const Filter *filter) {
    chain->active = true;
    chain->filter = *filter;
    memset(chain->by_deltas, 0, sizeof chain->by_deltas);
}

void chain_follow(Chain *chain, const Window *window) {
    if (!chain->active) return;
    double now[DIMENSION], change[DIMENSION], step[STATES];
    window_deltas(window, now);
    for (int i = 0; i < DIMENSION; i++) change[i] = now[i] - chain->deltas[i];
    matrix_multiply(step, *chain->by_deltas, change, STATES, DIMENSION, 1);
    state_step(&chain->filter.mean, step);
    memcpy(chain->deltas, now, sizeof now);
}

static Se3 first_between(const Window *window, int a, int b) {
    return se3_between(window->slot[a].first_estimate.T_cam_world,
                       window->slot[b].first_estimate.T_cam_world);
}

/* The derivative, by the deltas, of the logarithm of the longest baseline from `slot`. */
static void find_ruler(const Window *window, int slot, double ruler[DIMENSION]) {
    Se3 longest = se3_identity();
    int end = slot;
    for (int age = 0; age < window->count; age++) {
        int other = window->by_age[age];
        Se3 T = first_between(window, slot, other);
        if (window->slot[other].in_prior && vec3_norm(T.t) > vec3_norm(longest.t))
            longest = T, end = other;
    }
    double shortest =
        SHORTEST_RULER_PIXELS / (pinhole_focal(window->K) * window->scene_inverse_depth);
    Vec3 along = vec3_scale(longest.t, 1 / fmax(vec3_dot(longest.t, longest.t), pow2(shortest)));
    memset(ruler, 0, DIMENSION * sizeof *ruler);
    vec3_store(ruler + block_of(slot), along);
    vec3_store(ruler + block_of(end), vec3_scale(mat3_unapply(&longest.R, along), -1));
}

/* Were the whole map to grow, the scale should shrink as much and nothing else change. Each link is
 * linearised at another scale, which spoils that, and the terms would then pull at the map's size.
 * So it is restored (as Hesch et al. do for yaw, in their observability-constrained filter). */
static void free_map_size(Chain *chain, const Window *window, int anchor) {
    double ruler[DIMENSION], growth[DIMENSION] = {0}, response[STATES];
    find_ruler(window, anchor, ruler);
    for (int age = 0; age < window->count; age++) {
        int slot = window->by_age[age];
        vec3_store(growth + block_of(slot), first_between(window, slot, anchor).t);
    }
    matrix_multiply(response, *chain->by_deltas, growth, STATES, DIMENSION, 1);
    response[SCALE] += fmax(chain->filter.mean.scale, 0);
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < DIMENSION; j++) chain->by_deltas[i][j] -= response[i] * ruler[j];
}

static void carry(Chain *chain, StateMatrix F) {
    double before[STATES][DIMENSION];
    memcpy(before, chain->by_deltas, sizeof before);
    matrix_multiply(*chain->by_deltas, *F, *before, STATES, STATES, DIMENSION);
}

/* Moves the anchor from one keyframe to the next. The state then follows those two poses too, at
 * their first estimates so that the prior keeps its null space. */
static void move_anchor(Chain *chain, const Window *window, int from, int to, MapPose pose) {
    pose.T_anchor_cam =
        se3_between(window->slot[from].view.T_cam_world, window->slot[to].view.T_cam_world);
    StateMatrix F;
    double G[STATES][6], by_poses[6][12] = {{0}}, followed[STATES][12];
    filter_anchor_at(&chain->filter, &pose, F, G);
    carry(chain, F);

    Se3 T = first_between(window, from, to);
    double scale = fmax(chain->filter.mean.scale, 0);
    ADD_BLOCK(by_poses, PLACE, 0, mat3_identity(), scale);
    ADD_BLOCK(by_poses, PLACE, 3, mat3_cross(T.t), -scale);
    ADD_BLOCK(by_poses, TURN, 3, mat3_identity(), 1);
    ADD_BLOCK(by_poses, PLACE, 6, T.R, -scale);
    ADD_BLOCK(by_poses, TURN, 9, T.R, -1);
    matrix_multiply(*followed, *G, *by_poses, STATES, 6, 12);
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < 12; j++)
            chain->by_deltas[i][block_of(j < 6 ? from : to) + j % 6] += followed[i][j];
}

static void add_to_prior(Window *window, const double deltas[DIMENSION], const double error[6],
                         Rows J) {
    for (int k = 0; k < 6; k++) {
        double row[DIMENSION];
        memcpy(row, J[k], sizeof row);
        row[ONE] = error[k];
        for (int j = 0; j < DIMENSION; j++) row[ONE] -= J[k][j] * deltas[j];
        quadratic_add_square(&window->prior, row, ENERGY_A_SURPRISE);
    }
}

/* Gives J, the derivative of the whitened innovation by the window's deltas. */
static void update(Chain *chain, const Innovation *innovation, double scale_weight, Rows J) {
    matrix_multiply(*J, *innovation->H, *chain->by_deltas, 6, STATES, DIMENSION);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < DIMENSION; j++) J[i][j] = -J[i][j];
    double gain[STATES][MOST_ROWS], followed[STATES][DIMENSION];
    filter_update(&chain->filter, innovation, (Learning){STATES, scale_weight}, gain);
    matrix_multiply(*followed, *gain, *J, STATES, 6, DIMENSION);
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < DIMENSION; j++) chain->by_deltas[i][j] += followed[i][j];
}

/* The tracking thread has gated each reading. */
static void hear_aid(Chain *chain, Measurement measurement) {
    if (!(measurement.R[0][0] > 0)) return;
    Innovation innovation = innovation_of(&chain->filter, &measurement);
    Rows J;
    if (isfinite(innovation.surprise)) update(chain, &innovation, 1, J);
}

static bool link_by_readings(Chain *chain, Window *window, const InertialLink *link) {
    Filter *filter = &chain->filter;
    int from = window->by_age[window->count - 2], to = window_newest(window);
    StateMatrix F;
    hear_aid(chain, scale_measurement(filter, link->aids.scale));
    if (link->aids.height_is_new) filter_restart_altitude(filter);
    hear_aid(chain, height_measurement(filter, (Vec3){0, 0, 0}, link->aids.height));
    free_map_size(chain, window, from);
    filter_predict(filter, link->sums, F);
    carry(chain, F);

    move_anchor(chain, window, from, to, link->pose);

    Measurement at_anchor = measurement_at_anchor(filter);
    memcpy(at_anchor.R, link->roughness, sizeof at_anchor.R);
    Innovation innovation = innovation_of(filter, &at_anchor);
    /* There is no gate here. The tracked pose has passed it, and a young map over flat ground is
     * bent most just where it surprises the gyro most. */
    if (!isfinite(innovation.surprise)) return false;
    Rows J;
    update(chain, &innovation, link->scale_weight, J);
    add_to_prior(window, chain->deltas, innovation.error, J);
    window->slot[from].in_prior = window->slot[to].in_prior = true;
    return true;
}

void chain_link(Chain *chain, Window *window, const InertialLink *link) {
    if (link->kind == LINK_NONE) {
        chain->active = false;
        return;
    }
    chain_follow(chain, window);
    bool by_readings = link->kind == LINK_BY_READINGS && chain->active;
    if (!by_readings || !link_by_readings(chain, window, link)) chain_restart(chain, &link->filter);
    filter_loosen(&chain->filter, SCALE, 1, pow2(link->scale_drift * chain->filter.mean.scale));
}

/* Given the other poses, the prior makes this one a Gaussian, whose mean follows them. The state
 * then follows them through it, and takes on its doubt. */
void chain_release(Chain *chain, const Window *window, int slot) {
    if (!chain->active) return;
    chain_follow(chain, window);
    const int first = block_of(slot);
    const double(*rows)[DIMENSION] = &window->prior.m[first];
    double L[BLOCK][BLOCK], gradient[BLOCK], focal = pinhole_focal(window->K);
    matrix_multiply(gradient, *rows, chain->deltas, BLOCK, DIMENSION, 1);
    for (int i = 0; i < BLOCK; i++) {
        gradient[i] += rows[i][ONE];
        memcpy(L[i], &rows[i][first], sizeof L[i]);
        double pixels_a_unit = i < 3 ? focal * window->scene_inverse_depth : focal;
        L[i][i] = L[i][i] * (1 + 1e-6) +
                  ENERGY_A_SURPRISE * pow2(pixels_a_unit / LOOSEST_PIXELS) * (i < 6);
    }
    chain->active = cholesky_factor(*L, BLOCK, BLOCK);
    if (!chain->active) return;

    double by_slot[STATES][BLOCK], solved[STATES][BLOCK], through[STATES][DIMENSION], step[STATES];
    for (int i = 0; i < STATES; i++) {
        memcpy(by_slot[i], &chain->by_deltas[i][first], sizeof by_slot[i]);
        for (int k = 0; k < BLOCK; k++) solved[i][k] = -by_slot[i][k];
        cholesky_solve(*L, BLOCK, BLOCK, solved[i]);
        cholesky_whiten(*L, BLOCK, BLOCK, by_slot[i]);
    }
    matrix_multiply(step, *solved, gradient, STATES, BLOCK, 1);
    state_step(&chain->filter.mean, step);
    matrix_multiply(*through, *solved, *rows, STATES, BLOCK, DIMENSION);
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < DIMENSION; j++) chain->by_deltas[i][j] += j == ONE ? 0 : through[i][j];
        memset(&chain->by_deltas[i][first], 0, sizeof by_slot[i]);
        for (int j = 0; j < STATES; j++)
            for (int k = 0; k < BLOCK; k++)
                chain->filter.covariance[i][j] += ENERGY_A_SURPRISE * by_slot[i][k] * by_slot[j][k];
    }
}
