/* The sliding window's state: keyframes, the points that they host, and what is left of the past.
 * A keyframe stays in one slot for its whole life, so nothing is renumbered when another leaves. */
#pragma once

#include "math/pinhole.h"
#include "window/point.h"
#include "window/quadratic.h"
#include "window/view.h"

typedef struct {
    uint64_t id;
    Pyramid pyramid;
    View view;           /* the current estimate: delta applied to first_estimate */
    View first_estimate; /* where its Jacobians are evaluated */
    double delta[BLOCK];
    bool in_prior; /* which fixes first_estimate for good */
    float outlier_energy;
    Point *points;
    int point_count;
    int points_activated; /* including those that have left */
} Keyframe;

typedef struct {
    Keyframe slot[MAX_SLOTS];
    int by_age[MAX_SLOTS]; /* the occupied slots, oldest first */
    int count, slots;
    int point_capacity;
    Pinhole K;                 /* never refined: self-calibration corrects the images instead */
    float scene_inverse_depth; /* the median in the newest keyframe: the unit of scale-free tests */
    Quadratic prior;           /* a function of window_deltas() */
    uint64_t keyframes_made;
    uint64_t unsettled_until; /* a count of those: the prior is of another lens till then */
    uint32_t points_made;
} Window;

void window_init(Window *window, Arena *arena, int width, int height, Pinhole K, int slots,
                 int points);
void window_clear(Window *window);

/* Takes `pyramid` in exchange for a spare, and gives each point a residual in it. Needs a free
 * slot, and returns it. */
int window_add_keyframe(Window *window, Pyramid *pyramid, const View *view);
/* Frees a slot, dropping the points and the residuals that are still in it. */
void window_remove_keyframe(Window *window, int slot);

/* With a residual in every other keyframe. There must be room for it. */
Point *window_add_point(Window *window, int host, const Patch *patch, float inverse_depth);
int window_point_count(const Window *window);

/* How far every variable is from its first estimate. */
void window_deltas(const Window *window, double deltas[DIMENSION]);
/* For a change of lens. The prior keeps its information, with its minimum where the window is. */
void window_relax_prior(Window *window);
void window_apply_step(Window *window, const double step[DIMENSION]);

static inline int window_newest(const Window *window) { return window->by_age[window->count - 1]; }

static inline Warp window_warp(const Window *window, const View *target, int host) {
    Se3 T_target_host = se3_between(target->T_cam_world, window->slot[host].view.T_cam_world);
    return warp_from_pixels(window->K, T_target_host);
}
