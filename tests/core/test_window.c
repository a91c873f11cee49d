/* The window's normal equations against dense ones whose Jacobians are finite differences, and
 * marginalisation against the problem that it stands for. */
#include <string.h>

#include "math/cholesky.h"
#include "random_window.h"
#include "window/marginalise.h"

enum { POINTS = 120, SIZE = BLOCK * (1 + KEYFRAMES), DENSE = SIZE + POINTS };
enum { DU = ONE + 1, DV }; /* spare places of a pixel's row, for its gradient */

/* All that one residual depends on. */
typedef struct {
    Pinhole K;
    View host, target;
    double inverse_depth;
} Variables;

static void project(const Variables *x, double u, double v, double pixel[2]) {
    Se3 T = se3_between(x->target.T_cam_world, x->host.T_cam_world);
    Vec3 p = vec3_add(mat3_apply(&T.R, pinhole_ray(x->K, u, v)), vec3_scale(T.t, x->inverse_depth));
    pixel[0] = x->K.fx * p.x / p.z + x->K.cx, pixel[1] = x->K.fy * p.y / p.z + x->K.cy;
}

static double expected_intensity(const Variables *x, double intensity) {
    return x->target.offset +
           exp(x->target.log_gain - x->host.log_gain) * (intensity - x->host.offset);
}

static void nudge_view(View *view, int i, double step) {
    if (i < 6) view->T_cam_world = nudged(view->T_cam_world, i, step);
    if (i == LOG_GAIN) view->log_gain += step;
    if (i == OFFSET) view->offset += step;
}

typedef struct {
    int host, target, depth; /* where their variables start in the dense system */
} Columns;

static Variables nudged_variables(Variables x, Columns columns, int i, double step) {
    if (i / BLOCK == columns.host / BLOCK) nudge_view(&x.host, i % BLOCK, step);
    if (i / BLOCK == columns.target / BLOCK) nudge_view(&x.target, i % BLOCK, step);
    if (i == columns.depth) x.inverse_depth += step;
    return x;
}

/* Paper eq. 13: the image gradient at the current estimate; the rest at the first, and for the
 * patch's centre. The residual itself goes in column ONE. */
static void pixel_row(const Variables *now, const Variables *first, Columns columns,
                      const Image *image, const Patch *patch, int k, double row[DENSE]) {
    const double STEP = 1e-6;
    double p[2], after[2], before[2];
    project(now, patch->u + PATTERN_U[k], patch->v + PATTERN_V[k], p);
    double du = (bilinear(image, p[0] + 1, p[1]) - bilinear(image, p[0] - 1, p[1])) / 2;
    double dv = (bilinear(image, p[0], p[1] + 1) - bilinear(image, p[0], p[1] - 1)) / 2;
    memset(row, 0, DENSE * sizeof *row);
    for (int n = 0; n <= SIZE; n++) {
        int i = n < SIZE ? n : columns.depth;
        Variables up = nudged_variables(*first, columns, i, STEP);
        Variables down = nudged_variables(*first, columns, i, -STEP);
        project(&up, patch->u, patch->v, after);
        project(&down, patch->u, patch->v, before);
        double relit = expected_intensity(&up, patch->intensity[k]) -
                       expected_intensity(&down, patch->intensity[k]);
        row[i] = (du * (after[0] - before[0]) + dv * (after[1] - before[1]) - relit) / (2 * STEP);
    }
    row[DU] = du, row[DV] = dv;
    row[ONE] = bilinear(image, p[0], p[1]) - expected_intensity(now, patch->intensity[k]);
}

static void add_patch(double H[DENSE][DENSE], const Window *window, int host, int target,
                      const Point *point, int depth) {
    const Keyframe *from = &window->slot[host], *to = &window->slot[target];
    Variables now = {window->K, from->view, to->view, point->inverse_depth};
    Variables first = {window->K, from->first_estimate, to->first_estimate, point->inverse_depth};
    double rows[PATTERN_SIZE][DENSE], weight[PATTERN_SIZE], energy = 0, sharpness = 0;
    for (int k = 0; k < PATTERN_SIZE; k++)
        pixel_row(&now, &first, (Columns){block_of(host), block_of(target), depth},
                  &to->pyramid.level[0], &point->patch, k, rows[k]);
    for (int i = 0; i < DENSE; i++) {
        double mean = 0;
        for (int k = 0; k < PATTERN_SIZE; k++) mean += rows[k][i] / PATTERN_SIZE;
        for (int k = 0; k < PATTERN_SIZE; k++) rows[k][i] -= view_shading(&to->view) * mean;
    }
    for (int k = 0; k < PATTERN_SIZE; k++) {
        double r = rows[k][ONE], huber = fmin(HUBER_THRESHOLD / fabs(r), 1);
        weight[k] = point->patch.weight[k] * huber;
        energy += weight[k] * (2 - huber) * r * r;
        sharpness += weight[k] * (pow2(rows[k][DU]) + pow2(rows[k][DV]));
        rows[k][DU] = rows[k][DV] = 0;
    }
    Pair pair = schur_pair(window, host, target);
    double typical = TYPICAL_SHARE * outlier_energy(&pair, sharpness),
           trust = typical / (typical + energy);
    for (int k = 0; k < PATTERN_SIZE; k++)
        for (int i = 0; i < DENSE; i++)
            for (int j = 0; rows[k][i] != 0 && j < DENSE; j++)
                H[i][j] += trust * weight[k] * rows[k][i] * rows[k][j];
}

static void fill_dense(double H[DENSE][DENSE], const Window *window) {
    for (int host = 0, depth = SIZE; host < KEYFRAMES; host++)
        for (int i = 0; i < window->slot[host].point_count; i++, depth++) {
            const Point *point = &window->slot[host].points[i];
            for (int target = 0; target < KEYFRAMES; target++)
                if (point->inliers & slot_bit(target))
                    add_patch(H, window, host, target, point, depth);
            H[depth][depth] += schur_depth_damping(window);
        }
}

/* Holds the gauge, equally in the problems being compared. */
static double damping(int i) {
    return i % BLOCK < 6 && i >= BLOCK ? 1e6 : i % BLOCK == LOG_GAIN ? 1e5 : 1e2;
}

static bool is_variable(int i) { return i >= BLOCK; }

static void minimise_damped(Quadratic *energy, int first_slot, double step[DIMENSION]) {
    for (int i = 0; i < SIZE; i++)
        if (i >= block_of(first_slot)) energy->m[i][i] += damping(i);
    CHECK(quadratic_minimise(energy, step));
}

static void check_reduced_system(double H[DENSE][DENSE], const Quadratic *energy) {
    for (int i = 0; i < SIZE; i++)
        for (int j = 0; is_variable(i) && j < SIZE; j++) {
            double reduced = H[i][j];
            for (int d = SIZE; d < DENSE; d++) reduced -= H[i][d] * H[d][j] / H[d][d];
            CHECK_NEAR(energy->m[i][j], reduced, 1e-3 * sqrt(H[i][i] * H[j][j]));
        }
}

static void solve_dense(double H[DENSE][DENSE], double step[DENSE]) {
    for (int i = 0; i < DENSE; i++) {
        step[i] = is_variable(i) ? -H[i][ONE] : 0;
        H[i][ONE] = H[ONE][i] = 0;
        if (i < SIZE) H[i][i] += damping(i);
    }
    CHECK(cholesky_factor((double *)H, DENSE, DENSE));
    cholesky_solve((double *)H, DENSE, DENSE, step);
}

static void check_same_steps(const double *a, const double *b, int first_slot, double tolerance) {
    double size = 0;
    for (int i = block_of(first_slot); i < SIZE; i++) size += damping(i) * b[i] * b[i];
    CHECK(size > 1);
    for (int i = 0; i < SIZE; i++)
        if (i >= block_of(first_slot)) CHECK_NEAR(a[i], b[i], tolerance * sqrt(size / damping(i)));
}

static void schur_solve_equals_dense_solve(Arena *arena) {
    Window *window = random_window(arena, POINTS, true);
    Schur *schur = new_schur(arena, window, true);
    double(*H)[DENSE] = arena_allocate(arena, DENSE, sizeof *H), dense[DENSE], step[DIMENSION];
    reduce_all(schur, window);
    fill_dense(H, window);
    check_reduced_system(H, &schur->energy);

    solve_dense(H, dense);
    minimise_damped(&schur->energy, 0, step);
    check_same_steps(step, dense, 0, 2e-3);
    for (int host = 0, depth = SIZE; host < KEYFRAMES; host++)
        for (int i = 0; i < window->slot[host].point_count; i++)
            dense[depth++] += window->slot[host].points[i].inverse_depth;
    schur_back_substitute(schur, window, step);
    for (int host = 0, depth = SIZE; host < KEYFRAMES; host++)
        for (int i = 0; i < window->slot[host].point_count; i++, depth++)
            CHECK_NEAR(window->slot[host].points[i].inverse_depth, dense[depth],
                       0.01 * fmax(fabs(dense[depth]), 2));
}

static void add_prior(Quadratic *energy, const Window *window) {
    double deltas[DIMENSION];
    window_deltas(window, deltas);
    quadratic_add(energy, &window->prior, deltas);
}

/* The first keyframe leaves with its points and half of the others'. The rest do not see it. */
static void retire_some(Window *window, PointSpan leaving[MAX_SLOTS]) {
    for (int slot = 0; slot < KEYFRAMES; slot++) {
        Keyframe *keyframe = &window->slot[slot];
        int staying = slot == 0 ? 0 : keyframe->point_count / 2;
        leaving[slot] = (PointSpan){keyframe->points + staying, keyframe->point_count - staying};
        keyframe->point_count = staying;
        for (int i = 0; i < staying; i++) keyframe->points[i].targets &= ~slot_bit(0);
    }
}

static void marginalising_keeps_the_solution(Arena *arena) {
    Window *window = random_window(arena, POINTS, true);
    Schur *schur = new_schur(arena, window, true);
    PointSpan leaving[MAX_SLOTS];
    retire_some(window, leaving);
    for (int i = 0; i < 6; i++) quadratic_add_prior(&window->prior, block_of(0) + i, 0, 1e6);

    Quadratic *all = ARENA_NEW(arena, Quadratic, 1);
    double none[DIMENSION] = {0}, before[DIMENSION], after[DIMENSION];
    schur_reduce(schur, window, leaving);
    quadratic_add(all, &schur->energy, none);
    reduce_all(schur, window);
    quadratic_add(all, &schur->energy, none);
    add_prior(all, window);
    minimise_damped(all, 1, before);

    marginalise_points(window, schur, leaving);
    marginalise_keyframe(window, 0);
    reduce_all(schur, window);
    add_prior(&schur->energy, window);
    minimise_damped(&schur->energy, 1, after);
    check_same_steps(after, before, 1, 1e-5);
}

/* What the prior says of a direction, over what it would say if the keyframes moved separately. */
static double stiffness(const Quadratic *prior, const double x[DIMENSION]) {
    double together = 0, separately = 0;
    for (int i = BLOCK; i < SIZE; i++)
        for (int j = BLOCK; j < SIZE; j++) {
            together += x[i] * prior->m[i][j] * x[j];
            if (i / BLOCK == j / BLOCK) separately += x[i] * prior->m[i][j] * x[j];
        }
    return fabs(together) / separately;
}

static void pose_and_scale_stay_in_the_null_space(Arena *arena) {
    Window *window = random_window(arena, POINTS, true);
    Schur *schur = new_schur(arena, window, true);
    window->scene_inverse_depth = 1e3f; /* no damping of depths, which would hold the scale */
    PointSpan leaving[MAX_SLOTS];
    retire_some(window, leaving);
    marginalise_points(window, schur, leaving);
    marginalise_keyframe(window, 0);
    /* More points, linearised after the keyframes have moved on. */
    double step[DIMENSION] = {0};
    for (int i = block_of(1); i < SIZE; i++) step[i] = uniform(-0.02, 0.02);
    window_apply_step(window, step);
    retire_some(window, leaving);
    marginalise_points(window, schur, leaving);

    double gauge[7][DIMENSION] = {{0}}, adjoint[6][6];
    for (int slot = 1; slot < KEYFRAMES; slot++) {
        Se3 T = window->slot[slot].first_estimate.T_cam_world;
        se3_adjoint(T, adjoint);
        for (int i = 0; i < 36; i++) gauge[i % 6][block_of(slot) + i / 6] = adjoint[i / 6][i % 6];
        Se3 T_slot_1 = se3_between(T, window->slot[1].first_estimate.T_cam_world);
        vec3_store(gauge[6] + block_of(slot), T_slot_1.t);
    }
    for (int i = 0; i < 7; i++)
        CHECK_NEAR(stiffness(&window->prior, gauge[i]), 0, i < 6 ? 1e-9 : 1e-4);
    CHECK(stiffness(&window->prior, step) > 0.1);
}

int main(void) {
    for (int trial = 0; trial < 3; trial++) {
        Arena arena = {0};
        schur_solve_equals_dense_solve(&arena);
        marginalising_keeps_the_solution(&arena);
        pose_and_scale_stay_in_the_null_space(&arena);
        arena_free(&arena);
    }
    return finish();
}
