/* Vectors and row-major matrices in three dimensions. */
#pragma once

#include <math.h>

typedef struct {
    double x, y, z;
} Vec3;

typedef struct {
    double m[3][3];
} Mat3;

static inline Vec3 vec3_add(Vec3 a, Vec3 b) { return (Vec3){a.x + b.x, a.y + b.y, a.z + b.z}; }
static inline Vec3 vec3_sub(Vec3 a, Vec3 b) { return (Vec3){a.x - b.x, a.y - b.y, a.z - b.z}; }
static inline Vec3 vec3_scale(Vec3 a, double s) { return (Vec3){a.x * s, a.y * s, a.z * s}; }
static inline double vec3_dot(Vec3 a, Vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline double vec3_norm(Vec3 a) { return sqrt(vec3_dot(a, a)); }
static inline Vec3 vec3_unit(Vec3 a) { return vec3_scale(a, 1 / vec3_norm(a)); }

/* a + factor b */
static inline Vec3 vec3_step(Vec3 a, Vec3 b, double factor) {
    return vec3_add(a, vec3_scale(b, factor));
}
static inline Vec3 vec3_lerp(Vec3 a, Vec3 b, double t) { return vec3_step(a, vec3_sub(b, a), t); }

static inline Vec3 vec3_cross(Vec3 a, Vec3 b) {
    return (Vec3){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline Vec3 vec3_load(const double p[3]) { return (Vec3){p[0], p[1], p[2]}; }
static inline void vec3_store(double p[3], Vec3 a) { p[0] = a.x, p[1] = a.y, p[2] = a.z; }

static inline Mat3 mat3_identity(void) { return (Mat3){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}; }

/* The matrix that takes b to a x b. */
static inline Mat3 mat3_cross(Vec3 a) {
    return (Mat3){{{0, -a.z, a.y}, {a.z, 0, -a.x}, {-a.y, a.x, 0}}};
}

static inline Vec3 mat3_apply(const Mat3 *a, Vec3 v) {
    return (Vec3){vec3_dot(vec3_load(a->m[0]), v), vec3_dot(vec3_load(a->m[1]), v),
                  vec3_dot(vec3_load(a->m[2]), v)};
}

static inline Mat3 mat3_transpose(Mat3 a) {
    Mat3 result;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) result.m[i][j] = a.m[j][i];
    return result;
}

/* With the transpose. */
static inline Vec3 mat3_unapply(const Mat3 *a, Vec3 v) {
    Mat3 transpose = mat3_transpose(*a);
    return mat3_apply(&transpose, v);
}

static inline Mat3 mat3_mul(Mat3 a, Mat3 b) {
    Mat3 result;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            result.m[i][j] = a.m[i][0] * b.m[0][j] + a.m[i][1] * b.m[1][j] + a.m[i][2] * b.m[2][j];
    return result;
}
