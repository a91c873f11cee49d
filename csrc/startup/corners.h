/* Corners of one frame, followed through the next ones. Each is always compared with its first
 * look, so a track does not drift. */
#pragma once

#include "math/pinhole.h"
#include "startup/corner_kernels.h"

enum { MOST_CORNERS = 320, CORNER_LEVELS = 4, CORNER_HISTORY = 32 };

typedef struct {
    Template template;
    float inverse_hessian[3];   /* uu, uv, vv */
    float energy, by_du, by_dv; /* the template's correlation with itself */
    bool usable;
} CornerLevel;

typedef struct {
    float u, v;
} Pixel;

typedef struct {
    CornerLevel level[CORNER_LEVELS];
    Pixel first;
    Pixel history[CORNER_HISTORY]; /* a ring, by frames since the first */
    bool alive;
} Corner;

typedef struct {
    const CornerKernels *kernels;
    Corner *items;
    int count, alive;
    int proven; /* alive after one frame: the rest were noise */
    int age;    /* frames since the first */
} Corners;

void corners_init(Corners *corners, Arena *arena, bool simd);
void corners_detect(Corners *corners, const Pyramid *frame);

/* `rotation` is the turn since the first frame, roughly: it says how the templates are warped. */
void corners_follow(Corners *corners, const Pyramid *frame, const Warp *rotation);

static inline Pixel corner_at(const Corner *corner, int age) {
    return corner->history[age % CORNER_HISTORY];
}
