/* The working image's projection, and the warp of a pixel from one view to another. */
#pragma once

#include "math/se3.h"

typedef struct {
    double fx, fy, cx, cy;
} Pinhole;

/* For an image averaged down `level` times. */
static inline Pinhole pinhole_at_level(Pinhole K, int level) {
    double scale = 1.0 / (1 << level);
    return (Pinhole){K.fx * scale, K.fy * scale, (K.cx + 0.5) * scale - 0.5,
                     (K.cy + 0.5) * scale - 0.5};
}

static inline double pinhole_focal(Pinhole K) { return (K.fx + K.fy) / 2; }

/* The point at depth one. */
static inline Vec3 pinhole_ray(Pinhole K, double u, double v) {
    return (Vec3){(u - K.cx) / K.fx, (v - K.cy) / K.fy, 1};
}

/* Takes (u, v, 1, inverse depth) to homogeneous pixels: the columns of [K R K^-1 | K t], each
 * padded to a vector. */
typedef struct {
    float column[4][4];
} Warp;

typedef struct {
    float u, v, inverse_depth;
    bool in_front;
} Warped;

/* The warp from rays (x, y, 1) in place of pixels: [K R | K t]. */
static inline Warp warp_from_rays(Pinhole K, Se3 T) {
    Warp warp = {0};
    for (int j = 0; j < 4; j++) {
        Vec3 c = j < 3 ? (Vec3){T.R.m[0][j], T.R.m[1][j], T.R.m[2][j]} : T.t;
        warp.column[j][0] = (float)(K.fx * c.x + K.cx * c.z);
        warp.column[j][1] = (float)(K.fy * c.y + K.cy * c.z);
        warp.column[j][2] = (float)c.z;
    }
    return warp;
}

static inline Warp warp_from_pixels(Pinhole K, Se3 T) {
    Mat3 K_inverse = {{{1 / K.fx, 0, -K.cx / K.fx}, {0, 1 / K.fy, -K.cy / K.fy}, {0, 0, 1}}};
    return warp_from_rays(K, (Se3){mat3_mul(T.R, K_inverse), T.t});
}

static inline void warp_homogeneous(const Warp *warp, float u, float v, float inverse_depth,
                                    float p[4]) {
    const float(*c)[4] = warp->column;
    for (int i = 0; i < 4; i++)
        p[i] = c[0][i] * u + c[1][i] * v + c[2][i] + c[3][i] * inverse_depth;
}

/* Paper eq. 5. */
static inline Warped warp_pixel(const Warp *warp, float u, float v, float inverse_depth) {
    float p[4];
    warp_homogeneous(warp, u, v, inverse_depth, p);
    float inverse_z = 1 / p[2];
    return (Warped){p[0] * inverse_z, p[1] * inverse_z, inverse_depth * inverse_z, p[2] > 1e-3f};
}
