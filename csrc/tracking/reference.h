/* What frames are tracked against: a keyframe's pixels round the window's points, with depths.
 * It is a copy, so the window can change on another thread while it is in use. */
#pragma once

#include "edge_dso.h"
#include "window/window.h"

/* Four pixels. On the finest level they are those of one point. */
typedef struct {
    float x[4], y[4], inverse_depth[4]; /* the ray is (x, y, 1) */
    float intensity[4];
    float dx[4], dy[4]; /* the gradient, by x and y */
} PixelBlock;

/* A pixel's derivatives by the twist, for a gradient that is dx and dy. */
static inline void pixel_jacobian(const PixelBlock *block, int lane, double dx, double dy,
                                  double J[6]) {
    double x = block->x[lane], y = block->y[lane], d = block->inverse_depth[lane];
    double inward = -dx * x - dy * y;
    J[0] = dx * d, J[1] = dy * d, J[2] = inward * d;
    J[3] = inward * y - dy, J[4] = dx - inward * x, J[5] = dy * x - dx * y;
}

typedef struct {
    PixelBlock *blocks;
    int count, capacity;
} ReferenceLevel;

typedef struct {
    ReferenceLevel level[MAX_LEVELS];
    int levels;
    uint64_t keyframe_id;
    View view;
    Se3 T_tracked_world; /* the keyframe's pose before the window refined it */
    Pinhole K;
    float scene_inverse_depth, mean_inverse_depth;
    float assumed_share;    /* of the points whose depth was assumed, and is not measured yet */
    float remembered_share; /* and of those whose depth was remembered */
    float grounded_share;   /* or is the ground's */
    float guessed_share;    /* of those that began as any of these, measured since or not */
    float evenness;         /* with which the points hold the pose in every direction */
    float mean_intensity;
    edso_point *points;
    int point_count;
    uint8_t *taken; /* scratch: a level's pixels that are in it already */
} Reference;

void reference_init(Reference *reference, Arena *arena, const Pyramid *shape, int points);
void reference_build(Reference *reference, const Window *window, int slot);

static inline void reference_swap(Reference *a, Reference *b) {
    Reference held = *a;
    *a = *b;
    *b = held;
}

/* Without a map: an even spread of one level's pixels, all at the scene's depth. */
void reference_fill_evenly(Reference *reference, const Pyramid *pyramid, int level,
                           int most_blocks);

/* As in a long turn on the spot, which shows no depth. */
static inline bool reference_is_assumed(const Reference *reference) {
    return reference->assumed_share >= 0.6f;
}
