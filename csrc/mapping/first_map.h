/* A map's first two keyframes. They are tried in a window of their own, so that an attempt which
 * fails leaves the old map as it was. */
#pragma once

#include "mapping/mapper.h"

/* A pixel of a map's first keyframe, with its depth. */
typedef struct {
    int u, v;
    float inverse_depth;
} Seed;

/* Two views of a scene, from which a map can start. */
typedef struct {
    Pyramid *pyramid[2];
    View view[2];
    const Seed *seeds;
    int seed_count;
    float scene_inverse_depth;
    bool continues; /* tracking was never lost, so what is remembered of the scene still holds */
} MapStart;

typedef struct {
    Window window; /* it borrows the start's pyramids */
    Selector selector;
    Candidates candidates[MAX_SLOTS];
    bool prepared; /* the candidates are of the next attempt's first frame */
    float nearest_inverse_depth;
} FirstMap;

void first_map_init(FirstMap *map, Arena *arena, int width, int height, int points, bool simd);

/* Does ahead of time the part of an attempt that needs only its first frame. */
void first_map_prepare(FirstMap *map, const Pyramid *first);
static inline void first_map_forget(FirstMap *map) { map->prepared = false; }

/* The second view keeps its pose exactly. False when the images do not agree with the seeds;
 * otherwise `reference` is ready. Of the mapper, only the scratch space is touched. */
bool first_map_try(FirstMap *map, Mapper *mapper, const MapStart *start, Reference *reference);

/* Replaces the mapper's map, and leaves its newest keyframe to be finished. The second pyramid is
 * taken in exchange for a spare. */
void first_map_install(FirstMap *map, Mapper *mapper, const MapStart *start);
