/* All of a host's residuals depend on it only through relative poses. So its points are summed and
 * eliminated in relative terms, and the adjoints are applied once, to the result. */
#include "window/schur.h"

#include <string.h>

/* Where a coupling keeps the square root of its diagonal's inverse, which it has been scaled by. */
enum { SCALE = DEPTH };

void schur_init(Schur *schur, Arena *arena, int points, bool simd) {
    schur->kernels = simd ? &residual_kernels_simd : &residual_kernels_scalar;
    schur->coupling_store = ARENA_NEW(arena, Coupling, points);
    schur->listed = ARENA_NEW(arena, const float *, points + 1);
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
        .shading = view_shading(&to->view),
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

/* Lists the couplings of the host's points that are inliers in all of `needed`. */
static int list_couplings(Schur *schur, int host, SlotSet needed) {
    const Point *points = schur->spans[host].points;
    const Coupling *couplings = schur->couplings[host];
    const float **listed = schur->listed;
    for (int n = 0, count = schur->spans[host].count; n < count; n++) {
        *listed = couplings[n].row;
        listed += (points[n].inliers & needed) == needed;
    }
    return (int)(listed - schur->listed);
}

/* Sets the blocks at (a, b) and (b, a) to what eliminating the listed points takes from them. */
static void subtract_points(Schur *schur, int count, int a, int b) {
    float sum[BLOCK][BLOCK];
    schur->kernels->sum_outer_products(schur->listed, count, a, b, sum);
    double(*m)[DIMENSION] = schur->of_one_host.m;
    for (int i = 0; i < (a == 0 ? ONE + 1 : BLOCK); i++) {
        if (b == 0) memset(&sum[i][ONE + 1], 0, sizeof(float) * (BLOCK - ONE - 1));
        for (int j = 0; j < BLOCK; j++) m[a + i][b + j] = -sum[i][j];
        for (int j = 0; a != b && j < BLOCK; j++) m[b + j][a + i] = m[a + i][b + j];
    }
}

static void add_pair(Quadratic *energy, const PairSums *sums, int target) {
    for (int i = 0; i < PAIR_DIMENSION; i++)
        for (int j = i; j < PAIR_DIMENSION; j++) {
            int row = i < BLOCK ? block_of(target) + i : i - BLOCK;
            int column = j < BLOCK ? block_of(target) + j : j - BLOCK;
            energy->m[column][row] = energy->m[row][column] += sums->m[i][j];
        }
}

/* Fills eight columns of the host's rows: by the chain rule, -adjoint^T times each target's. */
static void fill_host_rows(Schur *schur, int host, const int *targets, int count, int column) {
    double(*m)[DIMENSION] = schur->of_one_host.m;
    for (int j = 0; j < BLOCK; j++) {
        /* The entries of the adjoint's column j that are not zero. */
        int first = j < 6 ? 0 : j, end = j < 3 ? 3 : j < 6 ? 6 : j + 1;
        double sum[BLOCK] = {0};
        for (int k = 0; k < count; k++)
            for (int i = first; i < end; i++) {
                double factor = schur->adjoint[host][targets[k]][i][j];
                const double *row = m[block_of(targets[k]) + i] + column;
#pragma omp simd
                for (int c = 0; c < BLOCK; c++) sum[c] -= factor * row[c];
            }
        memcpy(m[block_of(host) + j] + column, sum, sizeof sum);
    }
}

static void add_host(Schur *schur, const Window *window, int host) {
    Quadratic *energy = &schur->of_one_host;
    int size = block_of(window->slots), block = block_of(host), targets[MAX_SLOTS], count = 0;
    for (int age = 0; age < window->count; age++)
        if (window->by_age[age] != host) targets[count++] = window->by_age[age];

    memset(energy, 0, size * sizeof energy->m[0]);
    subtract_points(schur, list_couplings(schur, host, 0), 0, 0);
    for (int a = 0; a < count; a++)
        for (int b = a; b < count; b++) {
            int listed = list_couplings(schur, host, slot_bit(targets[a]) | slot_bit(targets[b]));
            subtract_points(schur, listed, block_of(targets[a]), block_of(targets[b]));
            if (a == b) subtract_points(schur, listed, 0, block_of(targets[a]));
        }
    for (int a = 0; a < count; a++)
        add_pair(energy, &schur->pair_sums[host][targets[a]], targets[a]);

    fill_host_rows(schur, host, targets, count, 0);
    for (int a = 0; a < count; a++)
        fill_host_rows(schur, host, targets, count, block_of(targets[a]));
    for (int i = 0; i < size; i++)
        for (int j = block; j < block + BLOCK; j++) energy->m[i][j] = energy->m[j][i];
    fill_host_rows(schur, host, targets, count, block);
    for (int i = 0; i < size; i++)
        for (int j = 0; j < DIMENSION; j++) schur->energy.m[i][j] += energy->m[i][j];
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

    float damping = schur_depth_damping(window);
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
            const Coupling *coupling = &schur->couplings[host][n];
            float pull = schur->kernels->dot(coupling, relative);
            schur->spans[host].points[n].inverse_depth -= pull * coupling->row[SCALE];
            squares += square(pull);
        }
    }
    return sqrtf(squares / (INTENSITY_VARIANCE * max_int(count, 1)));
}
