/* Follows the camera from each frame to the next while it is lost, so that it is searched for where
 * it is, and a new map begins the right way round. It needs no map: the coarse levels are aligned
 * whole, as a scene of one depth. That shows the turn well, and the move hardly at all. */
#pragma once

#include "tracking/align.h"
#include "tracking/motion.h"

typedef struct {
    Pyramid last; /* its coarse levels only */
    double last_s;
    Reference dense;
} Follower;

void follower_init(Follower *follower, Arena *arena, const Pyramid *shape);

/* For a frame that was not found in the map. `map` gives the lens and the scene's depth. */
void follower_follow(Follower *follower, Aligner *aligner, const Reference *map,
                     const Pyramid *frame, double time_s, Motion *motion);

/* For every frame, after that. */
void follower_keep(Follower *follower, const Pyramid *frame, double time_s);
