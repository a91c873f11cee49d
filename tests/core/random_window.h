/* A small window in a random state, whose residuals are small but not zero. */
#pragma once

#include "check.h"
#include "window/schur.h"

enum { KEYFRAMES = 4 };

static inline void add_random_point(Window *window, int host) {
    const Image *image = &window->slot[host].pyramid.level[0];
    Patch patch;
    Structure structure;
    while (
        !patch_read(image, whole(0, image->width), whole(0, image->height), &patch, &structure)) {
    }
    window_add_point(window, host, &patch, uniform(0.3, 2));
}

/* With `moved`, the keyframes are in the prior and have left their first estimates. */
static inline Window *random_window(Arena *arena, int points, bool moved) {
    int width = whole(90, 130), height = whole(70, 100);
    Window *window = ARENA_NEW(arena, Window, 1);
    Pinhole K = {uniform(70, 90), uniform(70, 90), width / 2.0, height / 2.0};
    window_init(window, arena, width, height, K, KEYFRAMES, points);
    window->scene_inverse_depth = 1;
    Pyramid pyramid = pyramid_allocate(arena, width, height);
    Se3 T_near_world = random_pose(5, 1.5);
    for (int i = 0; i < KEYFRAMES; i++) {
        paint_waves(&pyramid.level[0], 0.2);
        View view = {se3_mul(random_pose(0.08, 0.05), T_near_world), uniform(-0.2, 0.2),
                     uniform(-5, 5), .brightness_held = i == 2};
        Keyframe *keyframe = &window->slot[window_add_keyframe(window, &pyramid, &view)];
        keyframe->outlier_energy = 1e5f;
        keyframe->in_prior = true;
    }
    for (int i = 0; i < points; i++) add_random_point(window, i % KEYFRAMES);
    double step[DIMENSION] = {0};
    for (int i = BLOCK; moved && i < block_of(KEYFRAMES); i++) step[i] = uniform(-0.01, 0.01);
    window_apply_step(window, step);
    return window;
}

static inline Schur *new_schur(Arena *arena, const Window *window, bool simd) {
    Schur *schur = ARENA_NEW(arena, Schur, 1);
    schur_init(schur, arena, window->point_capacity, simd);
    return schur;
}

static inline void reduce_all(Schur *schur, const Window *window) {
    PointSpan spans[MAX_SLOTS];
    for (int slot = 0; slot < KEYFRAMES; slot++)
        spans[slot] = (PointSpan){window->slot[slot].points, window->slot[slot].point_count};
    schur_reduce(schur, window, spans);
}
