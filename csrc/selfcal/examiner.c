#include "selfcal/examiner.h"

#include <string.h>

#include "math/cholesky.h"

_Static_assert((int)UNKNOWNS <= (int)DIMENSION, "a point's row must fit a Coupling");
enum { DEPTH_SCALE = CONSTANT + 1 }; /* where a coupling keeps what it was scaled by */

static const float NEARLY_WHITE = 0.96f;     /* a clipped pixel follows no response */
static const float TRUSTED_SHARE = 0.15f;    /* of the outlier threshold: a patch's half weight */
static const double OFFSET_WEIGHT = 1e3;     /* about as much as one view's patches have */
static const double RELATIVE_DAMPING = 2e-6; /* above the rounding of the floats */

typedef float PairEnergy[VARIABLES][VARIABLES]; /* the upper triangle */

/* One host's side of the work. */
typedef struct {
    const Window *window;
    const Chart *chart;
    const Correction *applied;
    int age;
    float misfit; /* these two are summed over the hosts */
    int patches;
    Viewpoint viewpoints[MAX_SLOTS]; /* by the target's age */
    PairEnergy energies[MAX_SLOTS];
} Host;

static int view_at(int age) { return FIRST_VIEW + BLOCK * age; }
static int unknown_count(const Window *window) { return view_at(window->count - 1); }

/* Adds J^T W J, and leaves the depth's row of it in `by_depth`. */
static void add_observation(const Derivatives *J, const PatchSums *s, float trust,
                            PairEnergy energy, float by_depth[VARIABLES]) {
    float u[VARIABLES], v[VARIABLES], light[VARIABLES];
#pragma omp simd
    for (int j = 0; j < VARIABLES; j++) {
        u[j] = trust * (s->uu * J->u[j] + s->uv * J->v[j] + s->uw * J->light[j]);
        v[j] = trust * (s->uv * J->u[j] + s->vv * J->v[j] + s->vw * J->light[j]);
        light[j] = trust * (s->uw * J->u[j] + s->vw * J->v[j] + s->ww * J->light[j]);
    }
#pragma GCC unroll 12
    for (int i = 0; i < BY_LIGHT; i++) {
        if (i == BY_DEPTH || i == BY_ONE) continue;
#pragma omp simd
        for (int j = i / 4 * 4; j < VARIABLES; j++) energy[i][j] += J->u[i] * u[j] + J->v[i] * v[j];
    }
#pragma GCC unroll 8
    for (int i = BY_LIGHT; i < VARIABLES; i++)
#pragma omp simd
        for (int j = i / 4 * 4; j < VARIABLES; j++) energy[i][j] += J->light[i] * light[j];
#pragma omp simd
    for (int j = 0; j < VARIABLES; j++) {
        energy[BY_ONE][j] += trust * (s->ur * J->u[j] + s->vr * J->v[j] + s->wr * J->light[j]);
        by_depth[j] = J->u[BY_DEPTH] * u[j] + J->v[BY_DEPTH] * v[j];
    }
    by_depth[BY_ONE] = trust * (s->ur * J->u[BY_DEPTH] + s->vr * J->v[BY_DEPTH]);
}

/* What a shift across the patch's edge would explain, and no change of brightness would. */
static float shift_energy(const PatchSums *s) {
    float mean = s->wr / s->ww, sharpness = s->uu + s->vv - (square(s->uw) + square(s->vw)) / s->ww;
    return (square(s->ur - s->uw * mean) + square(s->vr - s->vw * mean)) / (sharpness + 1);
}

/* False when the target says nothing of the point. */
static bool observe(const Examiner *examiner, Host *host, int age, const Point *point,
                    const End *from, float by_depth[VARIABLES]) {
    const Window *window = host->window;
    const Keyframe *target = &window->slot[window->by_age[age]];
    const Viewpoint *view = &host->viewpoints[age];
    PatchSums sums;
    if (!examiner->kernels->compare(&target->pyramid.level[0], &view->warp, view->transfer,
                                    &point->patch, point->inverse_depth, &sums))
        return false;
    float outlier =
        max_float(target->outlier_energy, window->slot[window->by_age[host->age]].outlier_energy);
    if (!(sums.energy < outlier)) return false;
    Warped at = warp_pixel(&view->warp, point->patch.u, point->patch.v, point->inverse_depth);
    End to = end_at(host->chart, host->applied, at.u, at.v);
    if (!(sums.brightest < NEARLY_WHITE * to.white)) return false;
    float brightness =
        (view->transfer.gain * sums.host + sums.wr / 2) / sums.ww + view->transfer.offset;
    Derivatives J;
    observation_differentiate(view, point, from, &to, brightness, &J);
    float typical = TRUSTED_SHARE * outlier;
    float trust = typical / (typical + sums.energy);
    host->misfit += trust * shift_energy(&sums);
    host->patches++;
    add_observation(&J, &sums, trust, host->energies[age], by_depth);
    return true;
}

static bool is_clipped(const Patch *patch, const End *end) {
    float brightest = 0;
    for (int i = 0; i < PATTERN_SIZE; i++) brightest = max_float(patch->intensity[i], brightest);
    return !(brightest < NEARLY_WHITE * end->white);
}

/* Fills the point's row, scaled so that eliminating the depth takes away its square. */
static void examine_point(const Examiner *examiner, Host *host, const Point *point, float *row) {
    const Window *window = host->window;
    const int newest = window->count - 1;
    memset(row, 0, sizeof(Coupling));
    End from = end_at(host->chart, host->applied, point->patch.u, point->patch.v);
    if (!point->targets || is_clipped(&point->patch, &from)) return;
    float total[VARIABLES] = {0}, by_depth[VARIABLES];
    for (int age = 0; age < window->count; age++) {
        if (!(point->targets & slot_bit(window->by_age[age])) ||
            !observe(examiner, host, age, point, &from, by_depth))
            continue;
        for (int j = 0; j < VARIABLES; j++) total[j] += by_depth[j];
        if (age != newest) memcpy(row + view_at(age), by_depth + BY_VIEW, BLOCK * sizeof *row);
    }
    for (int j = 0; j < BLOCK && host->age != newest; j++)
        row[view_at(host->age) + j] = -total[BY_VIEW + j];
    memcpy(row, total + BY_LENS, LENS_TERMS * sizeof *row);
    memcpy(row + SHADE, total + BY_SHADE, (TERMS - SHADE) * sizeof *row);
    row[CONSTANT] = total[BY_ONE];
    float scale = 1 / sqrtf(total[BY_DEPTH] + schur_depth_damping(window));
    for (int j = 0; j < UNKNOWNS; j++) row[j] *= scale;
    row[DEPTH_SCALE] = scale;
}

/* Four rows at a time, and only the lower triangle. */
static void add_square(float (*sum)[UNKNOWNS], const float *row, int count) {
    for (int i = 0; i < count; i += 4) {
        const float a = row[i], b = row[i + 1], c = row[i + 2], d = row[i + 3];
        if (a == 0 && b == 0) continue;
#pragma omp simd
        for (int j = 0; j < i + 4; j++) {
            sum[i][j] += a * row[j], sum[i + 1][j] += b * row[j];
            sum[i + 2][j] += c * row[j], sum[i + 3][j] += d * row[j];
        }
    }
}

/* The unknowns that a pair's variable stands for, each with its sign. Returns how many. */
static int unknowns_of(int variable, int host, int target, int newest, int unknown[2],
                       int sign[2]) {
    int count = 0;
    sign[0] = 1;
    if (variable < BY_DEPTH) unknown[count++] = variable;
    if (variable == BY_ONE) unknown[count++] = CONSTANT;
    if (variable >= BY_SHADE) unknown[count++] = SHADE + variable - BY_SHADE;
    if (variable < BY_VIEW || variable >= BY_SHADE) return count;
    if (target != newest) unknown[count++] = view_at(target) + variable - BY_VIEW;
    if (host != newest) sign[count] = -1, unknown[count++] = view_at(host) + variable - BY_VIEW;
    return count;
}

static void add_pair(Examiner *examiner, const Host *host, int target) {
    int unknown[VARIABLES][2], sign[VARIABLES][2], count[VARIABLES];
    for (int i = 0; i < VARIABLES; i++)
        count[i] = unknowns_of(i, host->age, target, host->window->count - 1, unknown[i], sign[i]);
    for (int i = 0; i < VARIABLES; i++)
        for (int j = 0; j < VARIABLES; j++) {
            bool upper = i == BY_ONE || (j != BY_ONE && i <= j);
            double value = upper ? host->energies[target][i][j] : host->energies[target][j][i];
            for (int a = 0; a < count[i]; a++)
                for (int b = 0; b < count[j]; b++)
                    examiner->energy[unknown[i][a]][unknown[j][b]] +=
                        sign[i][a] * sign[j][b] * value;
        }
}

static void examine_host(Examiner *examiner, Host *host, int stride, Coupling *couplings) {
    const Window *window = host->window;
    const int slot = window->by_age[host->age], count = unknown_count(window);
    const Keyframe *keyframe = &window->slot[slot];
    const View *anchor = &window->slot[window_newest(window)].view;
    for (int age = 0; age < window->count; age++)
        host->viewpoints[age] = viewpoint_of(window, anchor, slot, window->by_age[age]);
    memset(host->energies, 0, sizeof host->energies);
    memset(examiner->eliminated, 0, sizeof examiner->eliminated);
    for (int i = 0; i < keyframe->point_count; i += stride) {
        examine_point(examiner, host, &keyframe->points[i], couplings[i].row);
        add_square(examiner->eliminated, couplings[i].row, count);
    }
    for (int age = 0; age < window->count; age++)
        if (age != host->age) add_pair(examiner, host, age);
    for (int i = 0; i < count; i++)
        for (int j = 0; j <= i; j++) examiner->energy[i][j] -= examiner->eliminated[i][j];
}

/* Under the right response no view has an offset of its own. The rest only fixes the scale. */
static void add_view_priors(Examiner *examiner, const Window *window) {
    const View *anchor = &window->slot[window_newest(window)].view;
    double pixels = pinhole_focal(window->K);
    for (int age = 0; age < window->count - 1; age++) {
        for (int i = 0; i < BLOCK; i++) {
            double *diagonal = &examiner->energy[view_at(age) + i][view_at(age) + i];
            double pixels_a_unit = i < 3   ? pixels * window->scene_inverse_depth
                                   : i < 6 ? pixels
                                           : 1;
            *diagonal += RELATIVE_DAMPING * *diagonal + pow2(pixels_a_unit);
        }
        Transfer transfer = view_transfer(&window->slot[window->by_age[age]].view, anchor);
        int offset = view_at(age) + OFFSET;
        examiner->energy[offset][offset] += OFFSET_WEIGHT;
        examiner->energy[offset][CONSTANT] += OFFSET_WEIGHT * transfer.offset / transfer.gain;
    }
}

/* Leaves the views' Cholesky factor in their part of the energy. */
static bool eliminate_views(Examiner *examiner, int views, Finding *finding) {
    double *L = &examiner->energy[FIRST_VIEW][FIRST_VIEW], whitened[TERMS + 1][UNKNOWNS];
    if (!cholesky_factor(L, views, UNKNOWNS)) return false;
    double checksum = 0;
    for (int i = 0; i <= CONSTANT; i++) {
        for (int k = 0; k < views; k++) whitened[i][k] = examiner->energy[FIRST_VIEW + k][i];
        cholesky_whiten(L, views, UNKNOWNS, whitened[i]);
        for (int j = 0; j <= i && j < TERMS; j++) {
            double value = examiner->energy[i][j];
            for (int k = 0; k < views; k++) value -= whitened[i][k] * whitened[j][k];
            if (i == CONSTANT)
                finding->gradient[j] = value;
            else
                finding->information[i][j] = finding->information[j][i] = value;
            checksum += value;
        }
    }
    return isfinite(checksum);
}

bool examine_window(Examiner *examiner, const Window *window, const Chart *chart,
                    const Correction *applied, int stride, Finding *finding) {
    memset(examiner->energy, 0, sizeof examiner->energy);
    Host host = {.window = window, .chart = chart, .applied = applied};
    Coupling *couplings = examiner->couplings;
    for (host.age = 0; host.age < window->count; host.age++) {
        int points = window->slot[window->by_age[host.age]].point_count;
        if (points) examine_host(examiner, &host, stride, couplings);
        couplings += points;
    }
    finding->misfit = host.misfit, finding->patches = host.patches;
    add_view_priors(examiner, window);
    return eliminate_views(examiner, unknown_count(window) - FIRST_VIEW, finding);
}

/* The views' step that goes with the terms'. */
static void complete_step(const Examiner *examiner, int count, const double step[TERMS],
                          double x[UNKNOWNS]) {
    memset(x, 0, UNKNOWNS * sizeof *x);
    memcpy(x, step, TERMS * sizeof *x);
    for (int i = FIRST_VIEW; i < count; i++)
        for (int j = 0; j < TERMS; j++) x[i] -= examiner->energy[i][j] * step[j];
    cholesky_solve(&examiner->energy[FIRST_VIEW][FIRST_VIEW], count - FIRST_VIEW, UNKNOWNS,
                   x + FIRST_VIEW);
}

static void move_views(Window *window, double x[UNKNOWNS]) {
    const View anchor = window->slot[window_newest(window)].view;
    for (int age = 0; age < window->count - 1; age++) {
        Keyframe *keyframe = &window->slot[window->by_age[age]];
        double *move = x + view_at(age);
        if (anchor.brightness_held) move[LOG_GAIN] = move[OFFSET] = 0; /* the exposures know best */
        keyframe->view = view_moved(keyframe->view, &anchor, move);
        keyframe->first_estimate = view_moved(keyframe->first_estimate, &anchor, move);
    }
}

void examiner_relight_views(const Examiner *examiner, Window *window, const double step[TERMS]) {
    double x[UNKNOWNS];
    complete_step(examiner, unknown_count(window), step, x);
    for (int age = 0; age < window->count - 1; age++) memset(x + view_at(age), 0, 6 * sizeof *x);
    move_views(window, x);
}

void examiner_move_window(const Examiner *examiner, Window *window, const double step[TERMS]) {
    const int count = unknown_count(window);
    double x[UNKNOWNS];
    complete_step(examiner, count, step, x);
    const Coupling *coupling = examiner->couplings;
    for (int age = 0; age < window->count; age++) {
        Keyframe *keyframe = &window->slot[window->by_age[age]];
        for (int i = 0; i < keyframe->point_count; i++, coupling++) {
            double pull = 0;
            for (int j = 0; j < count; j++) pull += coupling->row[j] * x[j];
            keyframe->points[i].inverse_depth -= pull * coupling->row[DEPTH_SCALE];
        }
    }
    move_views(window, x);
}
