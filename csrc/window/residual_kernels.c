/* Residuals go through in batches, one short loop a stage, so that the processor overlaps them:
 * project, reduce each patch to a few sums, then apply the geometric Jacobian to four at once. */
#include "window/residual_kernels.h"

#include "window/patch_lanes.h"

enum { BATCH = 32 };

/* Weighted sums over a patch of products of: the image gradient (U, V), the derivatives by log gain
 * (A) and by offset (B), and the residual (R). */
enum { UU, UV, VV, UR, VR, UA, VA, UB, VB, AA, AB, BB, AR, BR, ENERGY, PATCH_SUMS = 16 };

typedef struct {
    Taps8 taps[BATCH];
    f32x4 sums[BATCH][PATCH_SUMS / 4];
    float u[BATCH], v[BATCH], inverse_depth[BATCH];
    int index[BATCH];
    int count;
} Batch;

/* For four residuals: how the target pixel moves with each geometric variable of the pair. */
typedef struct {
    f32x4 u[LOG_GAIN], v[LOG_GAIN];
    f32x4 u_by_depth, v_by_depth;
} Jacobian;

typedef f32x4 PairLanes[PAIR_DIMENSION][PAIR_DIMENSION];

/* Fills the batch from point `next` on, and returns where to go on from. */
static int project(const Pair *pair, const Point *points, int next, int count, Batch *batch) {
    const Image image = *pair->image;
    const SlotSet target = slot_bit(pair->target);
    f32x4 column[4], offset[3][2];
    for (int i = 0; i < 4; i++) column[i] = f4_load(pair->warp.column[i]);
    for (int i = 0; i < 6; i++) offset[i / 2][i % 2] = pattern_offsets(&pair->warp, i / 2, i % 2);
    int n = 0;
    for (; next < count && n < BATCH; next++) {
        const Point *point = &points[next];
        if (!(point->targets & target)) continue;
        f32x4 centre = f4_fma(column[0], f4_splat(point->patch.u), column[2]);
        centre = f4_add(centre, f4_dot2(column[1], f4_splat(point->patch.v), column[3],
                                        f4_splat(point->inverse_depth)));
        f32x4 u[2], v[2], inside[2];
        for (int h = 0; h < 2; h++) {
            f32x4 z = f4_add(f4_splat_lane(centre, 2), offset[2][h]);
            f32x4 inverse_z = f4_div(f4_splat(1), z);
            u[h] = f4_mul(f4_add(f4_splat_lane(centre, 0), offset[0][h]), inverse_z);
            v[h] = f4_mul(f4_add(f4_splat_lane(centre, 1), offset[1][h]), inverse_z);
            inside[h] = f4_and(inside4(&image, u[h], v[h], 1), f4_less(f4_splat(0.1f), z));
        }
        if (!f4_all(f4_and(inside[0], inside[1]))) continue;
        locate8(&image, u, v, &batch->taps[n]);
        const int16_t *middle = image.pixels + batch->taps[n].offset[PATTERN_CENTRE];
        for (int y = -3; y <= 4; y++) __builtin_prefetch(middle + y * image.stride);
        batch->index[n++] = next;
    }
    batch->count = n;
    return next;
}

/* For both halves of the pattern: the residual, and its derivatives by place and by log gain. */
typedef struct {
    f32x4 r[2], u[2], v[2], a[2];
} Residuals;

/* Paper eq. 4. */
SIMD_INLINE Residuals residuals_of(const Pair *pair, const Patch *patch, const Samples8 *samples) {
    Residuals p;
    for (int h = 0; h < 2; h++) {
        f32x4 host = f4_load(patch->intensity + 4 * h);
        f32x4 expected =
            f4_fma(host, f4_splat(pair->transfer.gain), f4_splat(pair->transfer.offset));
        p.r[h] = f4_sub(f4_mul(f4_from_half(samples->value, h), f4_splat(1.0f / INTENSITY_ONE)),
                        expected);
        p.u[h] = f4_mul(f4_from_half(samples->dx, h), f4_splat(0.5f / INTENSITY_ONE));
        p.v[h] = f4_mul(f4_from_half(samples->dy, h), f4_splat(0.5f / INTENSITY_ONE));
        p.a[h] =
            f4_mul(f4_sub(f4_splat(pair->first_host_offset), host), f4_splat(pair->first_gain));
    }
    if (pair->shading == 0) return p;
    f32x4 sums = f4_sums(f4_add(p.r[0], p.r[1]), f4_add(p.u[0], p.u[1]), f4_add(p.v[0], p.v[1]),
                         f4_add(p.a[0], p.a[1]));
    remove_shading(p.r, f4_splat_lane(sums, 0), pair->shading);
    remove_shading(p.u, f4_splat_lane(sums, 1), pair->shading);
    remove_shading(p.v, f4_splat_lane(sums, 2), pair->shading);
    remove_shading(p.a, f4_splat_lane(sums, 3), pair->shading);
    return p;
}

/* The sums that the Jacobian needs, for half of the pattern. */
SIMD_INLINE void half_patch_terms(const Pair *pair, const Patch *patch, const Residuals *p,
                                  int half, f32x4 term[PATCH_SUMS]) {
    f32x4 r = p->r[half], u = p->u[half], v = p->v[half], a = p->a[half],
          b = f4_splat(pair->shading - 1);
    f32x4 weight = f4_load(patch->weight + 4 * half), w = f4_mul(weight, huber_weight(r));
    f32x4 wu = f4_mul(w, u), wv = f4_mul(w, v), wa = f4_mul(w, a), wb = f4_mul(w, b);
    const f32x4 factors[ENERGY + 1][2] = {
        [UU] = {wu, u}, [UV] = {wu, v}, [VV] = {wv, v},
        [UR] = {wu, r}, [VR] = {wv, r}, [UA] = {wu, a},
        [VA] = {wv, a}, [UB] = {wb, u}, [VB] = {wb, v},
        [AA] = {wa, a}, [AB] = {wb, a}, [BB] = {wb, b},
        [AR] = {wa, r}, [BR] = {wb, r}, [ENERGY] = {weight, huber_norm(r)},
    };
    for (int k = 0; k <= ENERGY; k++)
        term[k] = half ? f4_fma(factors[k][0], factors[k][1], term[k])
                       : f4_mul(factors[k][0], factors[k][1]);
}

/* Leaves only the inliers in the batch. */
static void reduce_patches(const Pair *pair, Point *points, Batch *batch) {
    const SlotSet target = slot_bit(pair->target);
    int kept = 0;
    for (int n = 0; n < batch->count; n++) {
        Point *point = &points[batch->index[n]];
        Samples8 samples = sample8_with_gradient(pair->image, &batch->taps[n]);
        if (samples.unusable) continue;
        f32x4 term[PATCH_SUMS], *sums = batch->sums[kept];
        Residuals residuals = residuals_of(pair, &point->patch, &samples);
        term[PATCH_SUMS - 1] = f4_zero();
        half_patch_terms(pair, &point->patch, &residuals, 0, term);
        half_patch_terms(pair, &point->patch, &residuals, 1, term);
        for (int k = 0; k < PATCH_SUMS; k += 4)
            sums[k / 4] = f4_sums(term[k], term[k + 1], term[k + 2], term[k + 3]);
        point->energy = f4_first(f4_splat_lane(sums[ENERGY / 4], ENERGY % 4));
        float sharpness = f4_first(sums[0]) + f4_first(f4_splat_lane(sums[0], VV));
        float outlier = outlier_energy(pair, sharpness), typical = TYPICAL_SHARE * outlier;
        f32x4 trust = f4_splat(typical / (typical + point->energy));
        for (int k = 0; k < PATCH_SUMS / 4; k++) sums[k] = f4_mul(sums[k], trust);
        bool inlier = point->energy < outlier;
        point->visible |= target;
        point->inliers |= inlier ? target : 0;
        batch->u[kept] = point->patch.u, batch->v[kept] = point->patch.v;
        batch->inverse_depth[kept] = point->inverse_depth;
        batch->index[kept] = batch->index[n];
        kept += inlier;
    }
    batch->count = kept;
}

/* Fills the last vector with weightless copies. */
static void pad(Batch *batch) {
    for (int n = batch->count; n % 4; n++) {
        for (int k = 0; k < PATCH_SUMS / 4; k++) batch->sums[n][k] = f4_zero();
        batch->u[n] = batch->u[0], batch->v[n] = batch->v[0];
        batch->inverse_depth[n] = batch->inverse_depth[0];
    }
}

/* Of paper eq. 5, at the centre of each patch. */
SIMD_INLINE void differentiate(const Pair *pair, const Batch *batch, int n, Jacobian *J) {
    f32x4 zero = f4_zero(), one = f4_splat(1), fx = f4_splat(pair->fx), fy = f4_splat(pair->fy);
    f32x4 inverse_fx = f4_splat(1 / pair->fx), inverse_fy = f4_splat(1 / pair->fy);
    f32x4 host_x = f4_mul(f4_sub(f4_load(batch->u + n), f4_splat(pair->cx)), inverse_fx);
    f32x4 host_y = f4_mul(f4_sub(f4_load(batch->v + n), f4_splat(pair->cy)), inverse_fy);
    f32x4 host_d = f4_load(batch->inverse_depth + n), p[3];
    for (int i = 0; i < 3; i++)
        p[i] = f4_add(f4_dot2(f4_splat(pair->R[i][0]), host_x, f4_splat(pair->R[i][1]), host_y),
                      f4_fma(f4_splat(pair->t[i]), host_d, f4_splat(pair->R[i][2])));
    f32x4 inverse_z = f4_div(one, f4_max(p[2], f4_splat(0.05f)));
    f32x4 x = f4_mul(p[0], inverse_z), y = f4_mul(p[1], inverse_z), d = f4_mul(host_d, inverse_z);
    f32x4 u = f4_mul(fx, x), v = f4_mul(fy, y);

    J->u[0] = f4_mul(fx, d), J->v[0] = zero;
    J->u[1] = zero, J->v[1] = f4_mul(fy, d);
    J->u[2] = f4_fms(u, d, zero), J->v[2] = f4_fms(v, d, zero);
    J->u[3] = f4_fms(u, y, zero), J->v[3] = f4_sub(zero, f4_fma(v, y, fy));
    J->u[4] = f4_fma(u, x, fx), J->v[4] = f4_mul(v, x);
    J->u[5] = f4_fms(fx, y, zero), J->v[5] = f4_mul(fy, x);

    f32x4 tz = f4_splat(pair->t[2]);
    J->u_by_depth = f4_mul(f4_fms(u, tz, f4_splat(pair->fx * pair->t[0])), inverse_z);
    J->v_by_depth = f4_mul(f4_fms(v, tz, f4_splat(pair->fy * pair->t[1])), inverse_z);
}

SIMD_INLINE bool is_geometric(int i) { return i < LOG_GAIN; }

/* `column` holds, for four points, their entries for the pair's variables and then the depth. */
SIMD_INLINE void add_to_couplings(f32x4 column[12], const int *index, int count, int target,
                                  Coupling *couplings) {
    UNROLLED
    for (int k = 0; k < 12; k += 4) f4_transpose(column + k);
    UNROLLED
    for (int lane = 0; lane < 4; lane++) {
        if (lane >= count) break;
        float *row = couplings[index[lane]].row;
        f4_store(row + block_of(target), column[lane]);
        f4_store(row + block_of(target) + 4, column[4 + lane]);
        f4_store(row, f4_add(f4_load(row), column[8 + lane]));
    }
}

/* Paper eq. 10, for residuals n to n + 3. */
SIMD_INLINE void accumulate(const Pair *pair, const Batch *batch, int n, PairLanes H,
                            Coupling *couplings) {
    f32x4 s[PATCH_SUMS], coupling[12];
    UNROLLED
    for (int k = 0; k < PATCH_SUMS; k++) s[k] = batch->sums[n + k % 4][k / 4];
    UNROLLED
    for (int k = 0; k < PATCH_SUMS; k += 4) f4_transpose(s + k);
    Jacobian J;
    differentiate(pair, batch, n, &J);

    UNROLLED
    for (int j = 0; j < PAIR_DIMENSION; j++) {
        /* Variable j's column of the patch's own normal equations, in the rows of u and v. */
        f32x4 u = s[j == LOG_GAIN ? UA : j == OFFSET ? UB : UR];
        f32x4 v = s[j == LOG_GAIN ? VA : j == OFFSET ? VB : VR];
        if (is_geometric(j)) {
            u = f4_dot2(s[UU], J.u[j], s[UV], J.v[j]);
            v = f4_dot2(s[UV], J.u[j], s[VV], J.v[j]);
        }
        coupling[j] = f4_dot2(J.u_by_depth, u, J.v_by_depth, v);
        UNROLLED
        for (int i = 0; is_geometric(i); i++) {
            if (i > j) continue;
            f32x4 *entry = &H[i][j];
            if (i != 1) *entry = f4_fma(J.u[i], u, *entry);
            if (i != 0) *entry = f4_fma(J.v[i], v, *entry);
        }
    }
    H[LOG_GAIN][LOG_GAIN] = f4_add(H[LOG_GAIN][LOG_GAIN], s[AA]);
    H[LOG_GAIN][OFFSET] = f4_add(H[LOG_GAIN][OFFSET], s[AB]);
    H[LOG_GAIN][PAIR_ONE] = f4_add(H[LOG_GAIN][PAIR_ONE], s[AR]);
    H[OFFSET][OFFSET] = f4_add(H[OFFSET][OFFSET], s[BB]);
    H[OFFSET][PAIR_ONE] = f4_add(H[OFFSET][PAIR_ONE], s[BR]);
    H[PAIR_ONE][PAIR_ONE] = f4_add(H[PAIR_ONE][PAIR_ONE], s[ENERGY]);

    f32x4 u = f4_dot2(s[UU], J.u_by_depth, s[UV], J.v_by_depth);
    f32x4 v = f4_dot2(s[UV], J.u_by_depth, s[VV], J.v_by_depth);
    coupling[BLOCK + DEPTH] = f4_dot2(J.u_by_depth, u, J.v_by_depth, v);
    coupling[10] = coupling[11] = f4_zero();
    add_to_couplings(coupling, batch->index + n, batch->count - n, pair->target, couplings);
}

static void linearise(const Pair *pair, Point *points, Coupling *couplings, int count,
                      PairSums *sums) {
    const Pair local = *pair; /* a copy, which the stores to points cannot alias */
    PairLanes H;
    Batch batch;
    memset(H, 0, sizeof H);
    for (int next = 0; next < count;) {
        next = project(&local, points, next, count, &batch);
        reduce_patches(&local, points, &batch);
        pad(&batch);
        for (int n = 0; n < batch.count; n += 4) accumulate(&local, &batch, n, H, couplings);
    }
    for (int i = 0; i < PAIR_DIMENSION; i++)
        for (int j = i; j < PAIR_DIMENSION; j++) sums->m[i][j] = f4_sum(H[i][j]);
}

/* Up to four `rows` of the product, from `top` on. */
SIMD_INLINE void sum_rows(const float *const *couplings, int count, int a, int b, int top, int rows,
                          float sum[BLOCK][BLOCK]) {
    f32x4 total[4][2];
    UNROLLED
    for (int i = 0; i < 2 * rows; i++) total[i / 2][i % 2] = f4_zero();
    for (int n = 0; n < count; n++) {
        const float *left = couplings[n] + a + top;
        const float *right = __builtin_assume_aligned(couplings[n] + b, sizeof(f32x4));
        f32x4 four = f4_load(left);
        f32x4 factor[4] = {f4_splat_lane(four, 0), f4_splat_lane(four, 1), f4_splat_lane(four, 2),
                           f4_splat_lane(four, 3)};
        UNROLLED
        for (int i = 0; i < rows; i++)
            for (int h = 0; h < 2; h++)
                total[i][h] = f4_fma(factor[i], f4_load(right + 4 * h), total[i][h]);
    }
    UNROLLED
    for (int i = 0; i < 2 * rows; i++) f4_store(&sum[top + i / 2][i % 2 * 4], total[i / 2][i % 2]);
}

static void sum_outer_products(const float *const *couplings, int count, int a, int b,
                               float sum[BLOCK][BLOCK]) {
    if (a == 0) {
        sum_rows(couplings, count, a, b, 0, ONE + 1, sum);
    } else {
        sum_rows(couplings, count, a, b, 0, 4, sum);
        sum_rows(couplings, count, a, b, 4, 4, sum);
    }
}

static float dot(const Coupling *coupling, const float step[DIMENSION]) {
    f32x4 sum[2] = {f4_zero(), f4_zero()};
    for (int i = 0; i < DIMENSION / 4; i++)
        sum[i % 2] = f4_fma(f4_load(coupling->row + 4 * i), f4_load(step + 4 * i), sum[i % 2]);
    return f4_sum(f4_add(sum[0], sum[1]));
}

const ResidualKernels KERNEL_TABLE(residual_kernels) = {linearise, sum_outer_products, dot};
