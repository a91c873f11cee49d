/* The front end's analytic Jacobians against finite differences. test_window.c has the rest. */
#include "check.h"
#include "mapping/search_kernels.h"
#include "startup/corner_kernels.h"
#include "tracking/align_kernels.h"

static const double STEP = 1e-6;
static const double SLOPE_U = 1.5, SLOPE_V = -0.75; /* exact in the images' fixed point */

static double ramp_at(double u, double v) { return 100 + SLOPE_U * u + SLOPE_V * v; }

static Image ramp(Arena *arena) {
    Image image = image_allocate(arena, 80, 60);
    for (int i = 0; i < 80 * 60; i++)
        image_row(&image, i / 80)[i % 80] = (int16_t)(ramp_at(i % 80, i / 80) * INTENSITY_ONE);
    return image;
}

static Vec3 random_ray(void) { return (Vec3){uniform(-0.5, 0.5), uniform(-0.4, 0.4), 1}; }

static double reference_intensity(Pinhole K, Vec3 ray, double inverse_depth, int variable,
                                  double step) {
    Se3 T = variable < 6 ? nudged(se3_identity(), variable, step) : se3_identity();
    Vec3 p = vec3_add(mat3_apply(&T.R, ray), vec3_scale(T.t, inverse_depth));
    double value = ramp_at(K.fx * p.x / p.z + K.cx, K.fy * p.y / p.z + K.cy);
    return variable == 6 ? value * (1 + step) : variable == 7 ? value + step : value;
}

/* Four copies of a pixel, with a residual of two: the gradient is 8 J, and the Hessian 4 J J^T. */
static void alignment(const Image *image) {
    Pinhole K = {55, 48, 40, 30};
    Vec3 ray = random_ray();
    double inverse_depth = uniform(0.1, 2), J[ALIGN_DIMENSION], H[ALIGN_DIMENSION][ALIGN_DIMENSION];
    PixelBlock block;
    for (int i = 0; i < 4; i++) {
        block.x[i] = ray.x, block.y[i] = ray.y, block.inverse_depth[i] = inverse_depth;
        block.intensity[i] = reference_intensity(K, ray, inverse_depth, 0, 0);
        block.dx[i] = SLOPE_U * K.fx, block.dy[i] = SLOPE_V * K.fy;
    }
    ReferenceLevel level = {&block, 1, 1};
    ResidualBlock residuals;
    AlignPass pass = {image, warp_from_rays(K, se3_identity()), {1, -2}, 1e6f};
    AlignSums sums = align_kernels_simd.evaluate(&pass, &level, &residuals);
    align_kernels_simd.hessian(&level, &residuals, H);
    for (int i = 0; i < ALIGN_DIMENSION; i++) {
        J[i] = (reference_intensity(K, ray, inverse_depth, i, STEP) -
                reference_intensity(K, ray, inverse_depth, i, -STEP)) /
               (2 * STEP);
        CHECK_NEAR(sums.gradient[i], 8 * J[i], 0.05);
        for (int j = 0; j <= i; j++) CHECK_NEAR(H[i][j], 4 * J[i] * J[j], 0.1);
    }
}

static void line_fit(const Image *image) {
    double angle = uniform(-0.9, 0.2), truth = uniform(1, 3);
    SearchLine line = {.image = image, .du = cos(angle), .dv = sin(angle)};
    for (int i = 0; i < PATTERN_SIZE; i++) {
        line.u[i] = 30 + PATTERN_U[i], line.v[i] = 30 + PATTERN_V[i];
        line.expected[i] = ramp_at(line.u[i] + truth * line.du, line.v[i] + truth * line.dv);
    }
    int16_t e[8];
    search_kernels_simd.scan(&line, 3, e);
    double slope = (e[2] - e[0]) / (2.0 * ENERGY_ONE);
    double curvature = (e[2] - 2.0 * e[1] + e[0]) / ENERGY_ONE;
    double step = -slope / (curvature + 2); /* from energies that the scan has rounded */
    CHECK_NEAR(search_kernels_simd.fit(&line, 1).step, step, 0.03 + 0.06 * fabs(step));
}

static void corner_template(const Image *waves) {
    float u = uniform(10, 50), v = uniform(10, 40);
    Template here, left, right, above, below;
    const CornerKernels *kernels = &corner_kernels_simd;
    CHECK(kernels->read(waves, u, v, &here) && kernels->read(waves, u - 1, v, &left) &&
          kernels->read(waves, u + 1, v, &right) && kernels->read(waves, u, v - 1, &above) &&
          kernels->read(waves, u, v + 1, &below));
    for (int i = 0; i < TEMPLATE_SIZE; i++) {
        CHECK_NEAR(here.du[i], (right.intensity[i] - left.intensity[i]) / 2, 0.07);
        CHECK_NEAR(here.dv[i], (below.intensity[i] - above.intensity[i]) / 2, 0.07);
    }
}

int main(void) {
    Arena arena = {0};
    Image sloped = ramp(&arena), waves = image_allocate(&arena, 64, 64);
    paint_waves(&waves, 0.4);
    for (int trial = 0; trial < 100; trial++) {
        alignment(&sloped);
        line_fit(&sloped);
        corner_template(&waves);
    }
    arena_free(&arena);
    return finish();
}
