/* Watches frames until two of them show real parallax, and then offers them as a map's start. */
#pragma once

#include "mapping/mapper.h"
#include "startup/corners.h"
#include "startup/two_view.h"

typedef struct {
    Corners corners;
    Pinhole K;
    bool response_known;
    bool has_first;
    Pyramid first; /* the frame that the corners are from */
    View first_view;
    double first_time_s;
    Mat3 R_last_first;              /* the best pure rotation */
    float parallax[CORNER_HISTORY]; /* what that left unexplained, by the corners' age */
    uint64_t random;
    Sighting sightings[MOST_CORNERS];
    Seed seeds[MOST_CORNERS];
    float scratch[MOST_CORNERS];
} StartUp;

/* What two frames showed, in the unit of their baseline. */
typedef struct {
    Se3 T_last_first;
    float median_inverse_depth;
    int seed_count; /* in StartUp.seeds */
} Parallax;

void start_up_init(StartUp *start_up, Arena *arena, const edso_camera *camera, bool simd);
static inline void start_up_forget(StartUp *start_up) { start_up->has_first = false; }

/* Returns why no map can start yet, or EDSO_REASON_NONE with `parallax` set. If `frame` becomes the
 * first one, `view` and the time are kept with it. `turn`, since the first, may be NULL. */
edso_reason start_up_watch(StartUp *start_up, const Pyramid *frame, const View *view, double time_s,
                           const TurnPrior *turn, Parallax *parallax);
