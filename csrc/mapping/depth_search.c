#include "mapping/depth_search.h"

#include <stdlib.h>

#include "math/scalar.h"

enum { MOST_STEPS = 128, MOST_MISSES = 2 };
/* Of width + height. A search is the longer only if near points would otherwise be out of reach. */
static const float USUAL_SEARCH = 0.027f, LONGEST_SEARCH = 0.06f;
static const float NEAR = 2.2f;           /* of the scene's inverse depth */
static const float OUTLIER_ENERGY = 1152; /* 12 squared, a pixel */
static const float DISTINCT_RATIO = 2;
/* By which a search must be able to shrink the interval. */
static const float WORTHWHILE_GAIN = 2.5f;
static const float EDGEWISE_PIXELS = 1; /* of a match's error */
/* Warped radius, beyond which a patch looks too different. */
static const float LARGEST_PATTERN = 5;

/* A candidate's epipolar line, from its farthest depth towards its nearest. */
typedef struct {
    float u, v, z; /* the farthest end; z is the depth there over the host's */
    float du, dv;  /* a pixel along it */
    float speed;   /* pixels for each unit of inverse depth, times z */
    float length;
} Epipolar;

static Epipolar epipolar_line(const Warp *warp, const Candidate *candidate) {
    float p[4];
    warp_homogeneous(warp, candidate->patch.u, candidate->patch.v, candidate->farthest, p);
    const float *t = warp->column[3];
    float inverse_z = 1 / p[2], u = p[0] * inverse_z, v = p[1] * inverse_z;
    float du = t[0] - u * t[2], dv = t[1] - v * t[2];
    float speed = sqrtf(du * du + dv * dv) + 1e-30f;
    float interval = candidate->nearest - candidate->farthest;
    float length = speed * interval / max_float(p[2] + t[2] * interval, 0.1f);
    return (Epipolar){u, v, p[2], du / speed, dv / speed, speed, length};
}

static float inverse_depth_along(const Warp *warp, const Epipolar *line, float farthest,
                                 float along) {
    float speed = max_float(line->speed - along * warp->column[3][2], 0.1f * line->speed);
    return farthest + along * line->z / speed;
}

/* How far off a match may be, in pixels: far, when the patch is an edge along the line. */
static float match_error(const Structure *s, const Epipolar *line) {
    float along =
        s->uu * square(line->du) + 2 * s->uv * line->du * line->dv + s->vv * square(line->dv);
    return 0.2f + 0.2f * (s->uu + s->vv) / (along + 1e-3f);
}

/* Returns the radius of the warped pattern. */
static float warp_patch(const SearchFrame *frame, const Patch *patch, const Epipolar *line,
                        SearchLine *search) {
    const float(*c)[4] = frame->warp.column;
    float uu = (c[0][0] - line->u * c[0][2]) / line->z,
          uv = (c[1][0] - line->u * c[1][2]) / line->z;
    float vu = (c[0][1] - line->v * c[0][2]) / line->z,
          vv = (c[1][1] - line->v * c[1][2]) / line->z;
    search->image = frame->image;
    search->shading = frame->shading;
    search->du = line->du, search->dv = line->dv;
    for (int i = 0; i < PATTERN_SIZE; i++) {
        search->u[i] = line->u + uu * PATTERN_U[i] + uv * PATTERN_V[i];
        search->v[i] = line->v + vu * PATTERN_U[i] + vv * PATTERN_V[i];
        search->expected[i] = frame->transfer.gain * patch->intensity[i] + frame->transfer.offset;
    }
    return PATTERN_RADIUS *
           max_float(max_float(fabsf(uu), fabsf(uv)), max_float(fabsf(vu), fabsf(vv)));
}

typedef struct {
    float along, energy;
    float rival_energy; /* the best that is more than two pixels away */
} Match;

static Match find_match(const SearchKernels *kernels, const SearchLine *search, int steps) {
    int16_t energies[MOST_STEPS];
    kernels->scan(search, steps, energies);
    /* The step is in the low bits, so that one minimum gives both. */
    int best = INT32_MAX, rival = INT16_MAX;
    for (int i = 0; i < steps; i++) best = min_int(energies[i] * MOST_STEPS + i, best);
    Match match = {best % MOST_STEPS, (float)(best / MOST_STEPS) / ENERGY_ONE, 0};
    best %= MOST_STEPS;
    for (int i = 0; i < steps; i++)
        rival = min_int(abs(i - best) > 2 ? energies[i] : INT16_MAX, rival);
    match.rival_energy = (float)rival / ENERGY_ONE;
    for (int iteration = 0; iteration < 2; iteration++) {
        LineFit fit = kernels->fit(search, match.along);
        match.energy = min_float(fit.energy, match.energy);
        match.along += clamp(fit.step, -0.5f, 0.5f);
        if (fabsf(fit.step) < 0.15f) break;
    }
    return match;
}

/* False when the candidate is to be dropped. */
static bool search_depth(const SearchFrame *frame, Candidate *candidate) {
    const Image *image = frame->image;
    Epipolar line = epipolar_line(&frame->warp, candidate);
    if (!(line.z > 0.1f) || !image_contains(image, line.u, line.v, PATTERN_RADIUS + 2))
        return false;
    float size = image->width + image->height;
    float longest =
        min_float(clamp(NEAR * frame->scene_pixels, USUAL_SEARCH * size, LONGEST_SEARCH * size),
                  MOST_STEPS - 2);
    float length = min_float(line.length, longest),
          error = match_error(&candidate->structure, &line);
    if (length < WORTHWHILE_GAIN * 2 * error) return true;

    SearchLine search;
    float radius = warp_patch(frame, &candidate->patch, &line, &search);
    float margin = radius + 1.6f; /* the gradient's pixel, and the refinement's first step */
    if (!(radius < LARGEST_PATTERN) || !image_contains(image, line.u, line.v, margin)) return false;
    int steps = (int)(length + 1.5f);
    while (!image_contains(image, line.u + (steps - 1) * line.du, line.v + (steps - 1) * line.dv,
                           margin))
        steps--;

    Match match = find_match(frame->kernels, &search, steps);
    if (match.energy > OUTLIER_ENERGY) return ++candidate->misses < MOST_MISSES;
    if (match.rival_energy < DISTINCT_RATIO * match.energy) return false;
    float farthest = candidate->farthest;
    candidate->inverse_depth = inverse_depth_along(&frame->warp, &line, farthest, match.along);
    candidate->farthest =
        max_float(inverse_depth_along(&frame->warp, &line, farthest, match.along - error), 0);
    candidate->nearest = inverse_depth_along(&frame->warp, &line, farthest, match.along + error);
    candidate->matched = true;
    candidate->edgewise = error > EDGEWISE_PIXELS;
    candidate->misses = 0;
    return candidate->nearest > 0;
}

void search_depths(const SearchFrame *frame, Candidates *candidates) {
    int kept = 0;
    for (int i = 0; i < candidates->count; i++) {
        if (!search_depth(frame, &candidates->items[i])) continue;
        if (kept != i) candidates->items[kept] = candidates->items[i];
        kept++;
    }
    candidates->count = kept;
}
