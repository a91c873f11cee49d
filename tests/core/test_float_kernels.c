/* The kernels that work on floats: SIMD must equal scalar up to rounding, on random sizes. */
#include "mapping/search_kernels.h"
#include "random_window.h"
#include "startup/corner_kernels.h"
#include "tracking/align_kernels.h"

/* A position that rounds the other way can move a fixed-point sample by a step. */
static const double TOLERANCE = 2e-3;

static Image speckled_waves(Arena *arena) {
    Image image = image_allocate(arena, whole(40, 120), whole(40, 120));
    paint_waves(&image, uniform(0.2, 0.6));
    for (int i = 0; i < 10; i++)
        image.pixels[whole(0, image.stride * image.height - 1)] |= UNUSABLE;
    return image;
}

static void alignments_agree(Arena *arena) {
    Image image = speckled_waves(arena);
    int count = whole(1, 100);
    ReferenceLevel level = {ARENA_NEW(arena, PixelBlock, count), count, count};
    for (int i = 0; i < 4 * count; i++) {
        PixelBlock *block = &level.blocks[i / 4];
        block->x[i % 4] = uniform(-0.7, 0.7), block->y[i % 4] = uniform(-0.7, 0.7);
        block->inverse_depth[i % 4] = uniform(0, 3), block->intensity[i % 4] = uniform(80, 160);
        block->dx[i % 4] = uniform(-500, 500), block->dy[i % 4] = uniform(-500, 500);
    }
    Pinhole K = {50, 50, image.width / 2.0, image.height / 2.0};
    AlignPass pass = {&image, warp_from_rays(K, random_pose(0.2, 0.2)), {1.1f, -3}, 9};
    const AlignKernels *kernels[2] = {&align_kernels_scalar, &align_kernels_simd};
    AlignSums sums[2];
    double H[2][ALIGN_DIMENSION][ALIGN_DIMENSION];
    for (int k = 0; k < 2; k++) {
        ResidualBlock *residuals = ARENA_NEW(arena, ResidualBlock, count);
        sums[k] = kernels[k]->evaluate(&pass, &level, residuals);
        kernels[k]->hessian(&level, residuals, H[k]);
    }
    CHECK(sums[1].visible == sums[0].visible);
    CHECK_NEAR(sums[1].energy, sums[0].energy, TOLERANCE * sums[0].energy);
    for (int i = 0; i < ALIGN_DIMENSION; i++) {
        CHECK_NEAR(sums[1].gradient[i], sums[0].gradient[i],
                   TOLERANCE * sqrt(H[0][i][i] * sums[0].energy));
        for (int j = 0; j < ALIGN_DIMENSION; j++)
            CHECK_NEAR(H[1][i][j], H[0][i][j], TOLERANCE * sqrt(H[0][i][i] * H[0][j][j]));
    }
}

static void searches_agree(Arena *arena) {
    Image image = speckled_waves(arena);
    double angle = uniform(0, 1.57), start = uniform(5, 9);
    SearchLine line = {
        .image = &image, .du = cos(angle), .dv = sin(angle), .shading = uniform(0, 1)};
    for (int i = 0; i < PATTERN_SIZE; i++) {
        line.u[i] = start + 1.1f * PATTERN_U[i], line.v[i] = start + 0.9f * PATTERN_V[i];
        line.expected[i] = uniform(60, 180);
    }
    int count = whole(1, 24);
    int16_t scalar[24], simd[24];
    float along = uniform(0, count);
    search_kernels_scalar.scan(&line, count, scalar);
    search_kernels_simd.scan(&line, count, simd);
    for (int i = 0; i < count; i++) {
        CHECK_NEAR(simd[i], scalar[i], 2 + 5 * TOLERANCE * scalar[i]);
        /* The scan's fixed point against the fit's floats. */
        float energy = fminf(search_kernels_scalar.fit(&line, i).energy, 4096);
        CHECK_NEAR((float)simd[i] / ENERGY_ONE, energy, 1 + 0.01 * energy);
    }
    LineFit a = search_kernels_scalar.fit(&line, along), b = search_kernels_simd.fit(&line, along);
    CHECK_NEAR(b.energy, a.energy, TOLERANCE * a.energy);
    CHECK_NEAR(b.step, a.step, 0.02 * (1 + fabsf(a.step)));
}

static void corners_agree(Arena *arena) {
    Image image = speckled_waves(arena);
    float u = uniform(0, image.width), v = uniform(0, image.height);
    Template scalar, simd;
    bool readable = corner_kernels_scalar.read(&image, u, v, &scalar);
    CHECK(corner_kernels_simd.read(&image, u, v, &simd) == readable);
    if (!readable) return;
    for (int i = 0; i < TEMPLATE_SIZE; i++) {
        CHECK_NEAR(simd.intensity[i], scalar.intensity[i], 0.07);
        CHECK_NEAR(simd.du[i], scalar.du[i], 0.07);
        CHECK_NEAR(simd.dv[i], scalar.dv[i], 0.07);
    }
    Placement at = {uniform(10, 30), uniform(10, 30), 1.1f, 0.2f, -0.1f, 0.9f};
    Correlation a, b;
    CHECK(corner_kernels_scalar.correlate(&image, &scalar, &at, &a));
    CHECK(corner_kernels_simd.correlate(&image, &scalar, &at, &b));
    CHECK_NEAR(b.by_itself, a.by_itself, 20);
    CHECK_NEAR(b.by_intensity, a.by_intensity, 20);
    CHECK_NEAR(b.by_du, a.by_du, 10);
    CHECK_NEAR(b.by_dv, a.by_dv, 10);
}

static void residuals_agree(Arena *arena) {
    Window *window = random_window(arena, whole(100, 300), true);
    Schur *scalar = new_schur(arena, window, false), *simd = new_schur(arena, window, true);
    reduce_all(scalar, window);
    reduce_all(simd, window);
    double(*m)[DIMENSION] = scalar->energy.m;
    for (int i = 0; i < DIMENSION; i++)
        for (int j = 0; j < DIMENSION; j++)
            CHECK_NEAR(simd->energy.m[i][j], m[i][j], TOLERANCE * sqrt(fabs(m[i][i] * m[j][j])));
    float step[DIMENSION];
    for (int i = 0; i < DIMENSION; i++) step[i] = uniform(-1, 1);
    CHECK_NEAR(simd->kernels->dot(simd->coupling_store, step),
               scalar->kernels->dot(simd->coupling_store, step), 0.01);
}

int main(void) {
    for (int trial = 0; trial < 40; trial++) {
        Arena arena = {0};
        alignments_agree(&arena);
        searches_agree(&arena);
        corners_agree(&arena);
        if (trial % 4 == 0) residuals_agree(&arena);
        arena_free(&arena);
    }
    return finish();
}
