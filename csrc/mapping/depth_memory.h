/* Where the points that left the window were. A camera that turns on the spot measures no depth,
 * but when it comes round to these again they give back the scale. */
#pragma once

#include "mapping/ground.h"

typedef struct {
    Vec3 *positions; /* in the world; a ring */
    int count, next, capacity;
    float *inverse_depths; /* a coarse image of them, from one keyframe; zero where there is none */
    int columns, rows;
    Ground ground;     /* known only with an IMU */
    Vec3 ground_ahead; /* as that keyframe sees it */
} DepthMemory;

void depth_memory_init(DepthMemory *memory, Arena *arena, int width, int height, int capacity);
void depth_memory_clear(DepthMemory *memory);

/* Keeps the point if its depth is well measured. */
void depth_memory_add(DepthMemory *memory, const Window *window, const Se3 *T_world_host,
                      const Point *point);

/* Prepares depth_memory_guess() for the pixels of one keyframe. */
void depth_memory_look_from(DepthMemory *memory, const Window *window, int host);

/* The remembered depth near the pixel, or else the ground's or, much more weakly, that of the
 * scene so far. */
DepthPrior depth_memory_guess(const DepthMemory *memory, const Window *window, float u, float v);
