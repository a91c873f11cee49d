/* The eight pixels of a host frame that make a point's residual (paper fig. 4). */
#pragma once

#include "image/image.h"

enum { PATTERN_SIZE = 8, PATTERN_RADIUS = 2 };
static const float PATTERN_U[PATTERN_SIZE] = {0, -1, 1, -2, 0, 2, -1, 0};
static const float PATTERN_V[PATTERN_SIZE] = {-2, -1, -1, 0, 0, 0, 1, 2};
enum { PATTERN_CENTRE = 4 };

static const float HUBER_THRESHOLD = 9;

typedef struct {
    float intensity[PATTERN_SIZE];
    float weight[PATTERN_SIZE]; /* paper eq. 7 */
    float u, v;
} Patch;

/* The sum of the gradient's outer product over a patch: how well it fixes a place. */
typedef struct {
    float uu, uv, vv;
} Structure;

/* False when the patch is too near the edge, or touches an unusable pixel. */
bool patch_read(const Image *image, int u, int v, Patch *patch, Structure *structure);
