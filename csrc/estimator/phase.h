/* Where the estimator is in the life of a map. This is the one place that decides it. */
#pragma once

typedef enum {
    PHASE_STARTING,  /* there has never been a map */
    PHASE_TRACKING,  /* the last frame was found in the map */
    PHASE_SEARCHING, /* it was not, but the next may be */
    PHASE_RESTARTING /* the map is gone, and only a new one will do */
} Phase;

typedef enum { FRAME_FOUND, FRAME_MISSED, MAP_GIVEN_UP } Event;

static inline void phase_move(Phase *phase, Event event) {
    if (event == FRAME_FOUND) *phase = PHASE_TRACKING;
    if (event == FRAME_MISSED && *phase == PHASE_TRACKING) *phase = PHASE_SEARCHING;
    if (event == MAP_GIVEN_UP) *phase = PHASE_RESTARTING;
}
