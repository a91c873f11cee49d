/* What the core's test programs share. Each prints its failures, and exits with 1 if it had any. */
#pragma once

#include <math.h>
#include <stdio.h>

#include "image/image.h"
#include "math/random.h"
#include "math/se3.h"

static int checks, failures;
static uint64_t seed = 1;

static inline void check(bool holds, const char *what, int line, double got, double expected) {
    checks++;
    if (!holds && failures++ < 20) printf("line %d: %s (%.9g, %.9g)\n", line, what, got, expected);
}

static inline void check_near(double got, double expected, double tolerance, const char *what,
                              int line) {
    check(fabs(got - expected) <= tolerance, what, line, got, expected);
}

#define CHECK(condition) check(condition, #condition, __LINE__, 0, 1)
#define CHECK_NEAR(got, expected, tolerance) check_near(got, expected, tolerance, #got, __LINE__)

static inline int finish(void) {
    printf("%d checks, %d wrong\n", checks, failures);
    return failures > 0 || checks == 0;
}

static inline double uniform(double low, double high) { return random_between(&seed, low, high); }
static inline int whole(int low, int high) { return low + random_below(&seed, high - low + 1); }

static inline Se3 random_pose(double distance, double angle) {
    double twist[6];
    for (int i = 0; i < 6; i++) twist[i] = uniform(-1, 1) * (i < 3 ? distance : angle);
    return se3_exp(twist);
}

static inline Se3 nudged(Se3 T, int axis, double amount) {
    double twist[6] = {0};
    twist[axis] = amount;
    return se3_mul(se3_exp(twist), T);
}

/* Waves that cross, so that there are gradients in every direction. */
static inline void paint_waves(const Image *image, double frequency) {
    double phase = uniform(0, 6);
    for (int y = 0; y < image->height; y++)
        for (int x = 0; x < image->width; x++) {
            double value = 120 + 45 * sin(frequency * (x + 0.4 * y) + phase) +
                           45 * sin(frequency * (1.3 * y - 0.5 * x) - phase);
            image_row(image, y)[x] = (int16_t)(lrint(value * INTENSITY_ONE) & ~UNUSABLE);
        }
}

static inline double bilinear(const Image *image, double u, double v) {
    const int16_t *p = image_row(image, (int)v) + (int)u, *q = p + image->stride;
    double right = u - (int)u, down = v - (int)v;
    return ((1 - down) * (p[0] + right * (p[1] - p[0])) + down * (q[0] + right * (q[1] - q[0]))) /
           INTENSITY_ONE;
}
