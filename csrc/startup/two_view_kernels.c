#include "startup/two_view_kernels.h"

#include "math/scalar.h"
#include "math/simd.h"

static const float NEAREST_Z = 0.05f;

typedef struct {
    f32x4 x, y, z;
} Vec3x4;

typedef struct {
    f32x4 R[3][3];
    Vec3x4 t;
} Se3x4;

typedef struct {
    f32x4 H[6][6], g[6], support;
} NormalLanes;

SIMD_INLINE Se3x4 splat_pose(const Se3 *T) {
    Se3x4 lanes = {.t = {f4_splat(T->t.x), f4_splat(T->t.y), f4_splat(T->t.z)}};
    for (int i = 0; i < 9; i++) lanes.R[i / 3][i % 3] = f4_splat(T->R.m[i / 3][i % 3]);
    return lanes;
}

SIMD_INLINE Vec3x4 load_rays(const Rays *rays, int n) {
    return (Vec3x4){f4_load(rays->x + n), f4_load(rays->y + n), f4_splat(1)};
}

SIMD_INLINE Vec3x4 turn_rays(const Se3x4 *T, Vec3x4 rays) {
    f32x4 p[3];
    UNROLLED
    for (int i = 0; i < 3; i++)
        p[i] = f4_fma(T->R[i][0], rays.x, f4_fma(T->R[i][1], rays.y, T->R[i][2]));
    return (Vec3x4){p[0], p[1], p[2]};
}

SIMD_INLINE Vec3x4 cross(Vec3x4 a, Vec3x4 b) {
    return (Vec3x4){f4_fms(a.z, b.y, f4_mul(a.y, b.z)), f4_fms(a.x, b.z, f4_mul(a.z, b.x)),
                    f4_fms(a.y, b.x, f4_mul(a.x, b.y))};
}

SIMD_INLINE f32x4 negated(f32x4 a) { return f4_sub(f4_zero(), a); }

SIMD_INLINE f32x4 cauchy(f32x4 squared_error, f32x4 squared_scale) {
    return f4_div(squared_scale, f4_add(squared_scale, squared_error));
}

SIMD_INLINE void add_rows(NormalLanes *sums, const f32x4 J[6], f32x4 error, f32x4 weight) {
    UNROLLED
    for (int i = 0; i < 6; i++) {
        f32x4 weighted = f4_mul(J[i], weight);
        UNROLLED
        for (int j = 0; j <= i; j++) sums->H[i][j] = f4_fma(weighted, J[j], sums->H[i][j]);
        sums->g[i] = f4_fms(weighted, error, sums->g[i]);
    }
}

static Normal total(const NormalLanes *sums) {
    Normal normal = {.support = f4_sum(sums->support)};
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j <= i; j++) normal.H[i][j] = f4_sum(sums->H[i][j]);
        normal.g[i] = f4_sum(sums->g[i]);
    }
    return normal;
}

static void triangulate(const Se3 *T_last_first, const Sightings *sightings, Triangulations *out) {
    const Se3x4 T = splat_pose(T_last_first);
    const f32x4 squared_focal = f4_splat(square(sightings->focal));
    for (int n = 0; n < sightings->count; n += 4) {
        Vec3x4 turned = turn_rays(&T, load_rays(&sightings->first, n));
        Vec3x4 seen = load_rays(&sightings->last, n);
        /* The line starts where a point at infinity would be, and runs along d. */
        f32x4 inverse_z = f4_div(f4_splat(1), f4_max(turned.z, f4_splat(NEAREST_Z)));
        f32x4 x = f4_mul(turned.x, inverse_z), y = f4_mul(turned.y, inverse_z);
        f32x4 dx = f4_fms(x, T.t.z, T.t.x), dy = f4_fms(y, T.t.z, T.t.y);
        f32x4 ex = f4_sub(seen.x, x), ey = f4_sub(seen.y, y);
        f32x4 squared_d = f4_add(f4_dot2(dx, dx, dy, dy), f4_splat(1e-18f));
        f32x4 along = f4_dot2(ex, dx, ey, dy), across = f4_fms(ey, dx, f4_mul(ex, dy));
        f32x4 remaining = f4_fms(along, T.t.z, squared_d),
              least = f4_mul(squared_d, f4_splat(0.1f));
        f32x4 reached = f4_and(along, f4_less(least, remaining)); /* short of the epipole */
        f4_store(out->inverse_depth + n,
                 f4_div(f4_mul(reached, turned.z), f4_max(remaining, least)));
        f32x4 ahead = f4_sub(along, f4_max(reached, f4_zero()));
        f32x4 behind = f4_sub(along, f4_min(reached, f4_zero()));
        f32x4 to_pixels = f4_div(squared_focal, squared_d);
        f32x4 unseen = f4_and(squared_focal, f4_less(turned.z, f4_splat(NEAREST_Z)));
        f4_store(out->misfit + n, f4_fma(f4_dot2(across, across, ahead, ahead), to_pixels, unseen));
        f4_store(out->reversed_misfit + n,
                 f4_fma(f4_dot2(across, across, behind, behind), to_pixels, unseen));
    }
}

/* The error is the distance from the line. It and its Jacobian are both left multiplied by the
 * length of the line's normal, whose square the weight takes out, so no root is needed. */
static Normal epipolar(const Se3 *T_last_first, const Sightings *sightings, float outlier_pixels) {
    const Se3x4 T = splat_pose(T_last_first);
    const f32x4 squared_scale = f4_splat(square(outlier_pixels / sightings->focal));
    NormalLanes sums;
    memset(&sums, 0, sizeof sums);
    for (int n = 0; n < sightings->count; n += 4) {
        Vec3x4 turned = turn_rays(&T, load_rays(&sightings->first, n)), line = cross(T.t, turned);
        Vec3x4 seen = load_rays(&sightings->last, n);
        f32x4 inverse_square =
            f4_div(f4_splat(1), f4_add(f4_dot2(line.x, line.x, line.y, line.y), f4_splat(1e-10f)));
        f32x4 error = f4_add(f4_dot2(seen.x, line.x, seen.y, line.y), line.z);
        f32x4 share = f4_mul(error, inverse_square);
        Vec3x4 foot = {f4_fms(line.x, share, seen.x), f4_fms(line.y, share, seen.y), seen.z};
        Vec3x4 by_t = cross(turned, foot), by_turn = cross(turned, cross(foot, T.t));
        f32x4 weight = cauchy(f4_mul(error, share), squared_scale);
        add_rows(&sums, (f32x4[]){by_t.x, by_t.y, by_t.z, by_turn.x, by_turn.y, by_turn.z}, error,
                 f4_mul(weight, inverse_square));
        sums.support = f4_add(sums.support, weight);
    }
    return total(&sums);
}

static Normal reproject(const Se3 *T_seen_first, const Sightings *sightings, const Rays *seen,
                        const Triangulations *points, float most_misfit, float outlier_pixels) {
    const Se3x4 T = splat_pose(T_seen_first);
    const f32x4 squared_scale = f4_splat(square(outlier_pixels / sightings->focal));
    const f32x4 zero = f4_zero(), one = f4_splat(1);
    NormalLanes sums;
    memset(&sums, 0, sizeof sums);
    for (int n = 0; n < sightings->count; n += 4) {
        f32x4 fits = f4_less(points ? f4_load(points->misfit + n) : zero, f4_splat(most_misfit));
        f32x4 inverse_depth = points ? f4_and(f4_load(points->inverse_depth + n), fits) : zero;
        Vec3x4 p = turn_rays(&T, load_rays(&sightings->first, n));
        f32x4 inverse_z =
            f4_div(one, f4_max(f4_fma(T.t.z, inverse_depth, p.z), f4_splat(NEAREST_Z)));
        f32x4 x = f4_mul(f4_fma(T.t.x, inverse_depth, p.x), inverse_z);
        f32x4 y = f4_mul(f4_fma(T.t.y, inverse_depth, p.y), inverse_z);
        f32x4 d = f4_mul(inverse_depth, inverse_z), xy = f4_mul(x, y);
        f32x4 ex = f4_sub(x, f4_load(seen->x + n)), ey = f4_sub(y, f4_load(seen->y + n));
        f32x4 weight = f4_and(cauchy(f4_dot2(ex, ex, ey, ey), squared_scale), fits);
        add_rows(&sums,
                 (f32x4[]){d, zero, f4_fms(d, x, zero), negated(xy), f4_fma(x, x, one), negated(y)},
                 ex, weight);
        add_rows(&sums, (f32x4[]){zero, d, f4_fms(d, y, zero), negated(f4_fma(y, y, one)), xy, x},
                 ey, weight);
        sums.support = f4_add(sums.support, weight);
    }
    return total(&sums);
}

const TwoViewKernels KERNEL_TABLE(two_view_kernels) = {triangulate, epipolar, reproject};
