/* Watches frames until two of them show real parallax, and then offers them as a map's start. */
#pragma once

#include "mapping/first_map.h"
#include "startup/corners.h"
#include "startup/two_view.h"

typedef struct {
    Corners corners;
    const TwoViewKernels *kernels;
    Pinhole K;
    bool response_known;
    bool has_first;
    Pyramid first; /* the frame that the corners are from */
    View first_view;
    double first_time_s, last_time_s;
    Vec3 first_rate, last_rate;     /* of the turn, just after the first frame and at the last */
    Mat3 R_last_first;              /* the best pure rotation */
    float parallax[CORNER_HISTORY]; /* what that left unexplained, by the corners' age */
    /* While a map that began here is on trial: the parallax and the frames left until it is judged.
     */
    float review_parallax;
    int review_frames;
    uint64_t random;
    Sightings sightings;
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
static inline void start_up_forget(StartUp *start_up) {
    start_up->has_first = false, start_up->review_frames = 0;
}

/* For each frame. True when it shows enough parallax to be solved. */
bool start_up_follow(StartUp *start_up, const Pyramid *frame, double time_s);

/* Whether the parallax so far suggests that a map will start from this first frame. */
bool start_up_is_promising(const StartUp *start_up);

/* False when no motion clearly fits. `turn`, since the first frame, may be NULL. */
bool start_up_solve(StartUp *start_up, const TurnPrior *turn, Parallax *parallax);

/* For a frame that has started no map. It may become the first one, and `view` and the time are
 * then kept with it. Returns what is missing. */
edso_reason start_up_wait(StartUp *start_up, const Pyramid *frame, const View *view, double time_s);

/* A map has started from the last frame. Little parallax can fit a wrong motion, so the corners are
 * followed on until there is more. `first_view` is the first frame's, in that map. */
void start_up_begin_review(StartUp *start_up, const View *first_view);
static inline bool start_up_is_reviewing(const StartUp *start_up) {
    return start_up->review_frames > 0;
}

/* For each tracked frame meanwhile. True for the one that is to judge the map. */
bool start_up_review_is_due(StartUp *start_up, const Pyramid *frame, double time_s);

/* For that frame. True, with `parallax` set, if the map's motion is wrong. */
bool start_up_contradicts(StartUp *start_up, const View *tracked, const TurnPrior *turn,
                          Parallax *parallax);
