/* Standing still, where there is no map to say so. An IMU cannot tell rest from a steady speed, nor
 * a camera rest from a far scene, so it takes both. */
#pragma once

#include "inertial/belief.h"
#include "inertial/stillness.h"

/* A sensor's noise never repeats, so one image again and again is a frozen camera, however the
 * vehicle moves. Only a simulator's camera, which stood on one image from its start, is believed.
 */
typedef enum { REPEATS_UNJUDGED, REPEATS_ARE_REST, REPEATS_ARE_FROZEN } Repeats;

typedef struct {
    Stillness stillness;
    uint64_t fingerprint; /* of the last frame; zero before the first */
    uint64_t repeat_count;
    Repeats repeats;
    /* A lift-off looks like rest at first. These are beliefs from before it can have begun. */
    Belief older, newer;
} Rest;

void rest_init(Rest *rest, Arena *arena, const Pyramid *shape);

/* For every frame. */
void rest_watch(Rest *rest, const Pyramid *frame, double step_s, const Belief *belief, Reading now);

/* Whether the image has stood still for long enough. */
bool rest_is_seen(const Rest *rest);

/* Whether the IMU, too, allows that it stands still. */
bool rest_is_felt(const Belief *belief, Reading now);

/* For a belief that has just been anchored where it stands. */
void rest_begin(Rest *rest, Belief *belief);

/* Tells the belief that it has not moved. False if it has: it is then an earlier belief again. */
bool rest_hold(Rest *rest, Belief *belief);
