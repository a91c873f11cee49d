/* Self-calibration: its Jacobians, its kernels, and that stored images follow the rectifier. */
#include "random_window.h"
#include "selfcal/change.h"
#include "selfcal/observation.h"
#include "selfcal/retable.h"

enum { FRAME_WIDTH = 200, FRAME_HEIGHT = 160 };

/* A fisheye, with a vignette, seen through a pinhole of that size. */
static edso_camera fisheye(Arena *arena, int width, int height, Pinhole K) {
    float *remap = ARENA_NEW(arena, float, 2 * width * height);
    float *vignette = ARENA_NEW(arena, float, (FRAME_WIDTH * FRAME_HEIGHT));
    for (int i = 0; i < width * height; i++) {
        Vec3 ray = pinhole_ray(K, i % width, i / width);
        double radius = hypot(ray.x, ray.y) + 1e-9, scale = 110 * atan(radius) / radius;
        remap[2 * i] = 101 + scale * ray.x, remap[2 * i + 1] = 78 + scale * ray.y;
    }
    for (int i = 0; i < FRAME_WIDTH * FRAME_HEIGHT; i++)
        vignette[i] = 1 - 2e-5 * (pow2(i % FRAME_WIDTH - 100) + pow2(i / FRAME_WIDTH - 80));
    return (edso_camera){FRAME_WIDTH, FRAME_HEIGHT, width, height, K.fx,
                         K.fy,        K.cx,         K.cy,  remap,  .vignette = vignette};
}

static Correction random_correction(double size) {
    static const double TYPICAL[TERMS] = {0.03, 0.01, 0.01, 0.02, 0.3, 0.1, 0.05, 0.05, 0.05, 0.05};
    Correction correction;
    for (int i = 0; i < TERMS; i++) correction.term[i] = size * uniform(-1, 1) * TYPICAL[i];
    return correction;
}

/* With one variable nudged: where the target is read, in the pixels that it has now, and how much
 * brighter it is there than expected. Both ends are carried over as patches are. */
static bool misfit(const Window *window, Change *change, Point point, int variable, double step,
                   double result[3]) {
    const Image *image = &window->slot[0].pyramid.level[0];
    const View *host = &window->slot[0].view;
    View target = window->slot[1].view;
    Warp warp = window_warp(window, &target, 0);
    Transfer transfer = view_transfer(&target, host);
    Warped at = warp_pixel(&warp, point.patch.u, point.patch.v, point.inverse_depth);
    Patch seen = {
        {transfer.gain * point.patch.intensity[0] + transfer.offset}, .u = at.u, .v = at.v};

    Correction none = {0}, correction = {0};
    if (variable < BY_DEPTH) correction.term[variable] = step;
    if (variable >= BY_SHADE) correction.term[SHADE + variable - BY_SHADE] = step;
    if (variable == BY_DEPTH) point.inverse_depth += step;
    double move[BLOCK] = {0};
    if (variable >= BY_VIEW && variable < BY_SHADE) move[variable - BY_VIEW] = step;
    target = view_moved(target, &window->slot[2].view, move);
    change->to = none;
    change_plan(change, &correction);
    if (!change_patch(change, image, &point.patch) || !change_patch(change, image, &seen))
        return false;
    warp = window_warp(window, &target, 0), transfer = view_transfer(&target, host);
    at = warp_pixel(&warp, point.patch.u, point.patch.v, point.inverse_depth);
    Place read = chart_follow(change->chart, (Place){at.u, at.v}, &correction, &none);
    result[0] = read.x, result[1] = read.y;
    result[2] = seen.intensity[0] - transfer.gain * point.patch.intensity[0] - transfer.offset;
    return true;
}

static int check_derivatives(const Window *window, Change *change, const Point *point) {
    Viewpoint view = viewpoint_of(window, &window->slot[2].view, 0, 1);
    Warped at = warp_pixel(&view.warp, point->patch.u, point->patch.v, point->inverse_depth);
    const Image *image = &window->slot[1].pyramid.level[0];
    if (!image_contains(image, at.u, at.v, 12) ||
        !image_contains(image, point->patch.u, point->patch.v, 12))
        return 0;
    End host = end_at(change->chart, &(Correction){0}, point->patch.u, point->patch.v);
    End target = end_at(change->chart, &(Correction){0}, at.u, at.v);
    Derivatives J;
    float brightness = view.transfer.gain * point->patch.intensity[0] + view.transfer.offset;
    observation_differentiate(&view, point, &host, &target, brightness, &J);
    for (int i = 0; i < VARIABLES; i++) {
        const double STEP = 2e-3;
        double up[3], down[3], analytic[3] = {J.u[i], J.v[i], J.light[i]};
        CHECK(misfit(window, change, *point, i, STEP, up));
        CHECK(misfit(window, change, *point, i, -STEP, down));
        /* The chart's flows are smooth, but its places are straight within a cell. */
        double tolerance = i < BY_DEPTH ? 0.06 * change->chart->half_diagonal : 0.1;
        for (int k = 0; k < 3; k++)
            CHECK_NEAR(analytic[k], (up[k] - down[k]) / (2 * STEP), tolerance);
    }
    return 1;
}

static int check_comparisons(const Window *window, const Point *point) {
    enum { SUMS = sizeof(PatchSums) / sizeof(float) };
    Viewpoint view = viewpoint_of(window, &window->slot[2].view, 0, 1);
    const Image *image = &window->slot[1].pyramid.level[0];
    union {
        PatchSums sums;
        float number[SUMS];
    } got[2];
    const SelfcalKernels *kernels[2] = {&selfcal_kernels_scalar, &selfcal_kernels_simd};
    for (int simd = 0; simd < 2; simd++)
        if (!kernels[simd]->compare(image, &view.warp, view.transfer, &point->patch,
                                    point->inverse_depth, &got[simd].sums))
            return 0;
    for (int k = 0; k < SUMS; k++)
        CHECK_NEAR(got[1].number[k], got[0].number[k],
                   0.5 + 0.005 * (got[0].sums.energy + got[0].sums.uu + got[0].sums.vv) * (k < 10));
    double residuals = 0;
    for (int i = 0; i < PATTERN_SIZE; i++) {
        Warped at = warp_pixel(&view.warp, point->patch.u + PATTERN_U[i],
                               point->patch.v + PATTERN_V[i], point->inverse_depth);
        double expected = view.transfer.gain * point->patch.intensity[i] + view.transfer.offset;
        residuals += point->patch.weight[i] * (bilinear(image, at.u, at.v) - expected);
    }
    CHECK_NEAR(got[1].sums.wr, residuals, 0.4);
    return 1;
}

static void observations(Arena *arena) {
    const Window *window = random_window(arena, 80, false);
    const Image *image = &window->slot[0].pyramid.level[0];
    edso_camera camera = fisheye(arena, image->width, image->height, window->K);
    Chart chart;
    Change change;
    chart_init(&chart, arena, &camera);
    change_init(&change, arena, &chart, true);
    CHECK(chart.usable);
    int differentiated = 0, compared = 0;
    for (int i = 0; i < window->slot[0].point_count; i++) {
        differentiated += check_derivatives(window, &change, &window->slot[0].points[i]);
        compared += check_comparisons(window, &window->slot[0].points[i]);
    }
    CHECK(differentiated > 2 && compared > 2);
}

/* Over the pixels that are usable in both, which must be most. */
static double largest_difference(const Image *a, const Image *b) {
    int largest = 0, usable = 0;
    for (int y = 0; y < a->height; y++)
        for (int x = 0; x < a->width; x++) {
            int p = image_row(a, y)[x], q = image_row(b, y)[x];
            if (!((p | q) & UNUSABLE)) largest = max_int(largest, max_int(p - q, q - p)), usable++;
        }
    CHECK(usable > 0.7 * a->width * a->height);
    return (double)largest / INTENSITY_ONE;
}

/* The frame is masked in a corner, where it is also black. Some working pixels have no source. */
static void stored_images_follow_the_rectifier(Arena *arena) {
    int width = whole(100, 130), height = whole(80, 100);
    edso_camera camera = fisheye(arena, width, height, (Pinhole){70, 70, width / 2, height / 2});
    static uint8_t pixels[FRAME_WIDTH * FRAME_HEIGHT], mask[FRAME_WIDTH * FRAME_HEIGHT];
    for (int i = 0; i < FRAME_WIDTH * FRAME_HEIGHT; i++) {
        int x = i % FRAME_WIDTH, y = i / FRAME_WIDTH;
        mask[i] = x > 60 || y > 50;
        pixels[i] = mask[i] * (uint8_t)(120.5 + 40 * sin(0.1 * x) + 40 * sin(0.12 * y));
    }
    camera.mask = mask;
    const int hole = (height - 20) * width + 45;
    ((float *)camera.remap_xy)[2 * hole] = NAN;
    const edso_frame frame = {.pixels = pixels, .stride = FRAME_WIDTH, .bits = 8};
    Correction corrections[4] = {{{0}}, random_correction(1), random_correction(1)};
    /* The last change is of the light alone. */
    for (int i = 0; i < LENS_TERMS; i++) corrections[3].term[i] = corrections[2].term[i];
    Pyramid stored[2], fresh[2], spare = pyramid_allocate(arena, width, height);
    for (int simd = 0; simd < 2; simd++) {
        Rectifier rectifier;
        Retabler retabler;
        Chart chart;
        Change change;
        rectifier_init(&rectifier, arena, &camera, simd);
        retabler_init(&retabler, arena, &camera, &rectifier.table);
        chart_init(&chart, arena, &camera);
        change_init(&change, arena, &chart, simd);
        CHECK(chart.usable);
        stored[simd] = pyramid_allocate(arena, width, height);
        fresh[simd] = pyramid_allocate(arena, width, height);
        rectifier_run(&rectifier, &frame, &stored[simd]);
        for (int i = 0; i < 4; i++) {
            change_plan(&change, &corrections[i]);
            change_pyramid(&change, &stored[simd], &spare);
            retable(&retabler, &change, height, &rectifier);
            rectifier_run(&rectifier, &frame, &fresh[simd]);
            CHECK_NEAR(largest_difference(stored[simd].level, fresh[simd].level), 0, 6);
            CHECK(image_row(fresh[simd].level, hole / width)[hole % width] & UNUSABLE);
        }
    }
    for (int level = 0; level < 2; level++) {
        CHECK_NEAR(largest_difference(&stored[0].level[level], &stored[1].level[level]), 0, 0.3);
        CHECK_NEAR(largest_difference(&fresh[0].level[level], &fresh[1].level[level]), 0, 0);
    }
}

static double mean_column(const RemapTable *table, int blocks, int rows) {
    double sum = 0;
    for (int i = 0; i < 8 * blocks * rows; i++) {
        const RemapBlock *block =
            &table->blocks[i / 8 / blocks * table->row_blocks + i / 8 % blocks];
        sum += block->offset[i % 8] % table->ring.stride + block->fractions[i % 8] % 256 / 256.0;
    }
    return sum / (8 * blocks * rows);
}

/* Of the image's left half. A bias of a twentieth of a pixel there makes the scale drift. */
static void a_new_table_keeps_the_lens(Arena *arena) {
    edso_camera camera = fisheye(arena, 112, 90, (Pinhole){70, 70, 56, 45});
    Rectifier rectifier;
    Retabler retabler;
    Chart chart;
    Change change;
    rectifier_init(&rectifier, arena, &camera, true);
    retabler_init(&retabler, arena, &camera, &rectifier.table);
    chart_init(&chart, arena, &camera);
    change_init(&change, arena, &chart, true);
    double given = mean_column(&rectifier.table, 7, 90);
    change_plan(&change, &(Correction){.term[SHADE] = 0.3});
    retable(&retabler, &change, 90, &rectifier);
    CHECK_NEAR(mean_column(&rectifier.table, 7, 90), given, 0);
    change_plan(&change, &(Correction){.term[ZOOM] = 1e-9});
    retable(&retabler, &change, 90, &rectifier);
    CHECK_NEAR(mean_column(&rectifier.table, 7, 90), given, 0.02);
}

static void a_rough_table_is_not_charted(Arena *arena) {
    edso_camera camera = fisheye(arena, 100, 80, (Pinhole){70, 70, 50, 40});
    float *remap = (float *)camera.remap_xy, spoiled = whole(0, 1) ? NAN : 2;
    for (int i = 0; i < 2 * 100 * 80; i++) remap[i] += uniform(-1, 1) * spoiled;
    Chart chart;
    chart_init(&chart, arena, &camera);
    CHECK(!chart.usable);
}

int main(void) {
    for (int trial = 0; trial < 5; trial++) {
        Arena arena = {0};
        observations(&arena);
        stored_images_follow_the_rectifier(&arena);
        a_new_table_keeps_the_lens(&arena);
        a_rough_table_is_not_charted(&arena);
        arena_free(&arena);
    }
    return finish();
}
