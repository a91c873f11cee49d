/* Rays that see the same points from three views, laid out for the vector units. */
#pragma once

#include "math/se3.h"

enum { MOST_SIGHTINGS = 320, ROUGH_SIGHTINGS = 64 };

/* Each ray is (x, y, 1). */
typedef struct {
    float x[MOST_SIGHTINGS], y[MOST_SIGHTINGS];
} Rays;

typedef struct {
    Rays first, middle, last;
    int count; /* a multiple of four */
    float focal;
} Sightings;

static inline Vec3 ray_at(const Rays *rays, int i) { return (Vec3){rays->x[i], rays->y[i], 1}; }
static inline void ray_put(Rays *rays, int i, Vec3 ray) { rays->x[i] = ray.x, rays->y[i] = ray.y; }

static inline void sighting_copy(Sightings *to, int place, const Sightings *from, int i) {
    ray_put(&to->first, place, ray_at(&from->first, i));
    ray_put(&to->middle, place, ray_at(&from->middle, i));
    ray_put(&to->last, place, ray_at(&from->last, i));
}

/* An even sample, which is enough for a rough fit. */
static inline void sightings_thin(Sightings *rough, const Sightings *all) {
    rough->count = all->count < ROUGH_SIGHTINGS ? all->count : ROUGH_SIGHTINGS;
    rough->focal = all->focal;
    for (int i = 0; i < rough->count; i++)
        sighting_copy(rough, i, all, i * all->count / rough->count);
}
