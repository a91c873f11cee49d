#include "startup/corners.h"

#include "math/scalar.h"

enum { MOST_ITERATIONS = 8, WINDOW = 4 };
static const float WEAKEST_CORNER = 1; /* root mean square gradient in its worst direction */
/* Of that direction's share: with less, a track slides along. */
static const float EDGE_RATIO = 0.04f;
static const float LOWEST_CORRELATION = 0.85f;
static const float AS_PREDICTED = 1, STILL_PIXELS = 0.15f;
enum { STILL_STRIDE = 8, MOST_RESTLESS = 2 };

void corners_init(Corners *corners, Arena *arena, bool simd) {
    *corners = (Corners){.kernels = simd ? &corner_kernels_simd : &corner_kernels_scalar,
                         .items = ARENA_NEW(arena, Corner, MOST_CORNERS)};
}

static float smaller_eigenvalue(float uu, float uv, float vv) {
    return (uu + vv) / 2 - sqrtf(square((uu - vv) / 2) + uv * uv);
}

/* Shi and Tomasi's measure, of the window with its top left at x, y. */
static float cornerness(const Image *image, int x, int y) {
    float uu[WINDOW] = {0}, uv[WINDOW] = {0}, vv[WINDOW] = {0};
    for (int row = 0; row < WINDOW; row++) {
        const int16_t *p = image_row(image, y + row) + x;
#pragma omp simd
        for (int i = 0; i < WINDOW; i++) {
            float du = p[i + 1] - p[i - 1], dv = p[i + image->stride] - p[i - image->stride];
            uu[i] += du * du, uv[i] += du * dv, vv[i] += dv * dv;
        }
    }
    for (int i = 1; i < WINDOW; i++) uu[0] += uu[i], uv[0] += uv[i], vv[0] += vv[i];
    return smaller_eigenvalue(uu[0], uv[0], vv[0]) - EDGE_RATIO * (uu[0] + vv[0]);
}

/* The best corner in a cell of the half-size image, as a pixel of the full one. */
static Pixel best_in_cell(const Image *half, int left, int top, int side) {
    Pixel best = {0, 0};
    float highest = 0;
    for (int y = top; y < min_int(top + side, half->height - WINDOW - 1); y += 2)
        for (int x = left; x < min_int(left + side, half->width - WINDOW - 1); x += 2) {
            float score = cornerness(half, x, y);
            if (score > highest) highest = score, best = (Pixel){2 * x + WINDOW, 2 * y + WINDOW};
        }
    return best;
}

static float at_level(float coordinate, int level) {
    return (coordinate + 0.5f) / (1 << level) - 0.5f;
}

static void read_level(const Corners *corners, const Pyramid *frame, int level, Corner *corner) {
    CornerLevel *to = &corner->level[level];
    const Template *t = &to->template;
    to->usable = level < frame->levels &&
                 corners->kernels->read(&frame->level[level], at_level(corner->first.u, level),
                                        at_level(corner->first.v, level), &to->template);
    if (!to->usable) return;
    float uu = 0, uv = 0, vv = 0, energy = 0, by_du = 0, by_dv = 0;
    for (int i = 0; i < TEMPLATE_SIZE; i++) {
        uu += t->du[i] * t->du[i], uv += t->du[i] * t->dv[i], vv += t->dv[i] * t->dv[i];
        energy += square(t->intensity[i]);
        by_du += t->intensity[i] * t->du[i], by_dv += t->intensity[i] * t->dv[i];
    }
    float weakest = level == 0 ? WEAKEST_CORNER : WEAKEST_CORNER / 4;
    float least = max_float(TEMPLATE_SIZE * square(weakest), EDGE_RATIO * (uu + vv));
    to->usable = smaller_eigenvalue(uu, uv, vv) > least && energy > 0;
    if (!to->usable) return;
    float determinant = uu * vv - uv * uv;
    to->inverse_hessian[0] = vv / determinant;
    to->inverse_hessian[1] = -uv / determinant;
    to->inverse_hessian[2] = uu / determinant;
    to->energy = energy, to->by_du = by_du, to->by_dv = by_dv;
}

void corners_detect(Corners *corners, const Pyramid *frame) {
    const Image *half = &frame->level[1];
    int side = 2;
    while (((half->width - WINDOW - 3) / side + 1) * ((half->height - WINDOW - 3) / side + 1) >
           MOST_CORNERS)
        side++;
    corners->count = corners->age = 0;
    for (int top = 1; top < half->height - WINDOW - 1; top += side)
        for (int left = 1; left < half->width - WINDOW - 1; left += side) {
            Corner *corner = &corners->items[corners->count];
            corner->first = corner->history[0] = best_in_cell(half, left, top, side);
            read_level(corners, frame, 0, corner);
            if (!corner->level[0].usable) continue;
            for (int level = 1; level < CORNER_LEVELS; level++)
                read_level(corners, frame, level, corner);
            corner->alive = true;
            corners->count++;
        }
    corners->alive = corners->count;
}

/* Moves `at` to the template's best place on one level, and returns the correlation there. */
static float settle(const Corners *corners, const Image *image, const CornerLevel *level,
                    float converged, Placement *at) {
    float correlation = 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        Correlation c;
        if (!corners->kernels->correlate(image, &level->template, at, &c) || !(c.by_itself > 0))
            return 0;
        correlation = c.by_intensity / sqrtf(c.by_itself * level->energy);
        float to_template = sqrtf(level->energy / c.by_itself);
        float gu = c.by_du * to_template - level->by_du, gv = c.by_dv * to_template - level->by_dv;
        const float *H = level->inverse_hessian;
        float du = clamp(H[0] * gu + H[1] * gv, -2, 2), dv = clamp(H[1] * gu + H[2] * gv, -2, 2);
        at->u -= at->uu * du + at->uv * dv;
        at->v -= at->vu * du + at->vv * dv;
        if (du * du + dv * dv < square(converged)) break;
    }
    return correlation;
}

/* From `guess`, starting on level `coarsest`. */
static bool follow(const Corners *corners, const Pyramid *frame, const Corner *corner,
                   const Warp *rotation, int coarsest, Pixel *guess) {
    Warped here = warp_pixel(rotation, corner->first.u, corner->first.v, 0);
    Warped right = warp_pixel(rotation, corner->first.u + 1, corner->first.v, 0);
    Warped below = warp_pixel(rotation, corner->first.u, corner->first.v + 1, 0);
    Placement at = {0, 0, right.u - here.u, below.u - here.u, right.v - here.v, below.v - here.v};
    float correlation = 0;
    for (int level = coarsest; level >= 0; level--) {
        if (!corner->level[level].usable) continue;
        at.u = at_level(guess->u, level), at.v = at_level(guess->v, level);
        correlation = settle(corners, &frame->level[level], &corner->level[level],
                             level ? 0.15f : 0.03f, &at);
        if (correlation > 0.5f)
            *guess =
                (Pixel){(at.u + 0.5f) * (1 << level) - 0.5f, (at.v + 0.5f) * (1 << level) - 0.5f};
    }
    return correlation > LOWEST_CORRELATION;
}

static bool is_near(Pixel a, Pixel b, float pixels) {
    return square(a.u - b.u) + square(a.v - b.v) < square(pixels);
}

/* By a sample, since a camera may wait for hours. A slow creep adds up until it shows. */
static bool stand_still(const Corners *corners, const Pyramid *frame, const Warp *rotation) {
    int sampled = 0, moved = 0;
    for (int i = 0; i < corners->count && moved <= MOST_RESTLESS; i += STILL_STRIDE) {
        const Corner *corner = &corners->items[i];
        if (!corner->alive) continue;
        Pixel last = corner_at(corner, corners->age), found = last;
        sampled++;
        moved += !follow(corners, frame, corner, rotation, 0, &found) ||
                 !is_near(found, last, STILL_PIXELS);
    }
    return moved <= MOST_RESTLESS && sampled > 4 * MOST_RESTLESS;
}

static void follow_on(const Corners *corners, const Pyramid *frame, const Warp *rotation,
                      Corner *corner) {
    const int age = corners->age;
    Pixel last = corner_at(corner, age - 1), before = corner_at(corner, max_int(age - 2, 0));
    Pixel predicted = {2 * last.u - before.u, 2 * last.v - before.v}, found = predicted;
    /* With a velocity, the finest level nearly always does alone. */
    const int coarsest[] = {0, CORNER_LEVELS - 1, 1};
    corner->alive = false;
    for (int attempt = age == 1; attempt < 3 && !corner->alive; attempt++) {
        found = predicted;
        corner->alive = follow(corners, frame, corner, rotation, coarsest[attempt], &found) &&
                        (attempt > 0 || is_near(found, predicted, AS_PREDICTED));
    }
    corner->history[age % CORNER_HISTORY] = found;
}

void corners_follow(Corners *corners, const Pyramid *frame, const Warp *rotation) {
    bool still = stand_still(corners, frame, rotation);
    int age = ++corners->age;
    corners->alive = 0;
    for (Corner *corner = corners->items; corner < corners->items + corners->count; corner++) {
        if (!corner->alive) continue;
        if (still)
            corner->history[age % CORNER_HISTORY] = corner_at(corner, age - 1);
        else
            follow_on(corners, frame, rotation, corner);
        corners->alive += corner->alive;
    }
    if (age == 1) corners->proven = corners->alive;
    /* Wraps, so that a camera can wait for ever. */
    if (age == 3 * CORNER_HISTORY) corners->age -= CORNER_HISTORY;
}
