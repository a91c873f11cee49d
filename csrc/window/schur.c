/* All of a host's residuals depend on it only through relative poses. So its points are summed and
 * eliminated in relative terms, and the adjoints are applied once, to the result. */
#include "window/schur.h"

#include <string.h>

/* Where a coupling keeps the square root of its diagonal's inverse, which it has been scaled by. */
enum { SCALE = DEPTH };

void schur_init(Schur *schur, Arena *arena, int points, bool simd) {
    schur->kernels = simd ? &residual_kernels_simd : &residual_kernels_scalar;
    schur->coupling_store = ARENA_NEW(arena, Coupling, points);
}

static Se3 first_relative_pose(const Window *window, int host, int target) {
    return se3_between(window->slot[target].first_estimate.T_cam_world,
                       window->slot[host].first_estimate.T_cam_world);
}

Pair schur_pair(const Window *window, int host, int target) {
    const Keyframe *from = &window->slot[host], *to = &window->slot[target];
    Se3 T = first_relative_pose(window, host, target);
    Pair pair = {
        .image = &to->pyramid.level[0],
        .target = target,
        .outlier_energy = max_float(from->outlier_energy, to->outlier_energy),
        .warp = window_warp(window, &to->view, host),
        .transfer = view_transfer(&to->view, &from->view),
        .t = {T.t.x, T.t.y, T.t.z},
        .first_gain = view_transfer(&to->first_estimate, &from->first_estimate).gain,
        .first_host_offset = from->first_estimate.offset,
        .fx = window->K.fx,
        .fy = window->K.fy,
        .cx = window->K.cx,
        .cy = window->K.cy,
    };
    for (int i = 0; i < 9; i++) pair.R[i / 3][i % 3] = T.R.m[i / 3][i % 3];
    return pair;
}

static void linearise_pair(Schur *schur, const Window *window, int host, int target) {
    Pair pair = schur_pair(window, host, target);
    schur->kernels->linearise(&pair, schur->spans[host].points, schur->couplings[host],
                              schur->spans[host].count, &schur->pair_sums[host][target]);
    double of_pose[6][6], (*adjoint)[BLOCK] = schur->adjoint[host][target];
    se3_adjoint(first_relative_pose(window, host, target), of_pose);
    for (int i = 0; i < 6; i++) memcpy(adjoint[i], of_pose[i], sizeof of_pose[i]);
    adjoint[LOG_GAIN][LOG_GAIN] = 1;
    adjoint[OFFSET][OFFSET] = pair.first_gain;
}

/* Adds the point's prior, and scales its row so that the Schur complement is a sum of squares. */
static void finish_coupling(Point *point, Coupling *coupling, float damping) {
    float *row = coupling->row;
    point->information = max_float(row[DEPTH], point->information);
    /* A Cauchy weight: a prior may have come from the other side of an edge. */
    float error = point->inverse_depth - point->prior.inverse_depth, weight = point->prior.weight;
    weight /= 1 + weight * square(error) / (4 * INTENSITY_VARIANCE);
    row[ONE] += weight * error;
    float scale = 1 / sqrtf(row[DEPTH] + weight + damping);
    for (int i = 0; i < DIMENSION; i++) row[i] *= scale;
    row[SCALE] = scale;
}

static void subtract_points(Schur *schur, int host, int a_slot, int b_slot) {
    SlotSet needed = (a_slot < 0 ? 0 : slot_bit(a_slot)) | (b_slot < 0 ? 0 : slot_bit(b_slot));
    int a = block_of(a_slot), b = block_of(b_slot);
    float sum[BLOCK][BLOCK];
    schur->kernels->sum_outer_products(schur->spans[host].points, schur->couplings[host],
                                       schur->spans[host].count, needed, a, b, sum);
    for (int i = 0; i < (a_slot < 0 ? ONE + 1 : BLOCK); i++)
        for (int j = 0; j < (b_slot < 0 ? ONE + 1 : BLOCK); j++)
            schur->of_one_host.m[a + i][b + j] = schur->of_one_host.m[b + j][a + i] = -sum[i][j];
}

static void add_pair(Quadratic *energy, const PairSums *sums, int target) {
    for (int i = 0; i < PAIR_DIMENSION; i++)
        for (int j = i; j < PAIR_DIMENSION; j++) {
            int row = i < BLOCK ? block_of(target) + i : i - BLOCK;
            int column = j < BLOCK ? block_of(target) + j : j - BLOCK;
            energy->m[column][row] = energy->m[row][column] += sums->m[i][j];
        }
}

/* Fills the host's rows from the targets': by the chain rule, -adjoint^T times each. */
static void fill_host_rows(Schur *schur, int host, const int *targets, int count, int first_column,
                           int columns) {
    Quadratic *energy = &schur->of_one_host;
    for (int k = 0; k < count; k++)
        for (int i = 0; i < BLOCK; i++)
            for (int j = 0; j < BLOCK; j++) {
                double factor = schur->adjoint[host][targets[k]][i][j];
                if (factor == 0) continue;
                const double *restrict from = energy->m[block_of(targets[k]) + i] + first_column;
                double *restrict to = energy->m[block_of(host) + j] + first_column;
                for (int column = 0; column < columns; column++)
                    to[column] -= factor * from[column];
            }
}

static void add_host(Schur *schur, const Window *window, int host) {
    enum { CAMERA = -1 }; /* the block before the first slot's */
    Quadratic *energy = &schur->of_one_host;
    int size = block_of(window->slots), block = block_of(host), targets[MAX_SLOTS], count = 0;
    for (int age = 0; age < window->count; age++)
        if (window->by_age[age] != host) targets[count++] = window->by_age[age];

    memset(energy, 0, size * sizeof energy->m[0]);
    subtract_points(schur, host, CAMERA, CAMERA);
    for (int a = 0; a < count; a++) {
        subtract_points(schur, host, CAMERA, targets[a]);
        for (int b = a; b < count; b++) subtract_points(schur, host, targets[a], targets[b]);
    }
    for (int a = 0; a < count; a++)
        add_pair(energy, &schur->pair_sums[host][targets[a]], targets[a]);

    fill_host_rows(schur, host, targets, count, 0, size);
    for (int i = 0; i < size; i++)
        for (int j = block; j < block + BLOCK; j++) energy->m[i][j] = energy->m[j][i];
    fill_host_rows(schur, host, targets, count, block, BLOCK);
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) schur->energy.m[i][j] += energy->m[i][j];
}

static void take_spans(Schur *schur, const Window *window, const PointSpan spans[MAX_SLOTS]) {
    Coupling *next = schur->coupling_store;
    for (int age = 0; age < window->count; age++) {
        int host = window->by_age[age];
        schur->spans[host] = spans[host];
        schur->couplings[host] = next;
        next += spans[host].count;
        for (int i = 0; i < spans[host].count; i++)
            spans[host].points[i].visible = spans[host].points[i].inliers = 0;
    }
    memset(schur->coupling_store, 0, (next - schur->coupling_store) * sizeof *next);
}

void schur_reduce(Schur *schur, const Window *window, const PointSpan spans[MAX_SLOTS]) {
    take_spans(schur, window, spans);
    /* By target, so that one image is in the cache at a time; the newest comes last. */
    for (int target_age = 0; target_age < window->count; target_age++)
        for (int age = 0; age < window->count; age++)
            if (age != target_age && spans[window->by_age[age]].count)
                linearise_pair(schur, window, window->by_age[age], window->by_age[target_age]);

    /* Keeps a depth that nothing observes from moving far in one step. */
    float damping = INTENSITY_VARIANCE / square(2 * window->scene_inverse_depth);
    memset(&schur->energy, 0, sizeof schur->energy);
    for (int age = 0; age < window->count; age++) {
        int host = window->by_age[age];
        for (int i = 0; i < spans[host].count; i++)
            finish_coupling(&spans[host].points[i], &schur->couplings[host][i], damping);
        if (spans[host].count) add_host(schur, window, host);
    }
}

static void relative_step(const Schur *schur, const Window *window, int host,
                          const double step[DIMENSION], float relative[DIMENSION]) {
    for (int i = 0; i < DIMENSION; i++) relative[i] = i <= ONE ? step[i] : 0;
    for (int age = 0; age < window->count; age++) {
        int target = window->by_age[age];
        for (int i = 0; target != host && i < BLOCK; i++) {
            double value = step[block_of(target) + i];
            for (int j = 0; j < BLOCK; j++)
                value -= schur->adjoint[host][target][i][j] * step[block_of(host) + j];
            relative[block_of(target) + i] = value;
        }
    }
}

float schur_back_substitute(const Schur *schur, const Window *window,
                            const double step[DIMENSION]) {
    float squares = 0, relative[DIMENSION];
    int count = 0;
    for (int age = 0; age < window->count; age++) {
        int host = window->by_age[age];
        relative_step(schur, window, host, step, relative);
        for (int n = 0; n < schur->spans[host].count; n++, count++) {
            const float *row = schur->couplings[host][n].row;
            float lanes[4] = {0};
            for (int i = 0; i < DIMENSION; i++) lanes[i % 4] += row[i] * relative[i];
            float pull = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
            schur->spans[host].points[n].inverse_depth -= pull * row[SCALE];
            squares += square(pull);
        }
    }
    return sqrtf(squares / (INTENSITY_VARIANCE * max_int(count, 1)));
}
