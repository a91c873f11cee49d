#include "tracking/follower.h"

#include <string.h>

enum { FINEST = 2, MOST_PIXELS = 1600 };
static const double LONGEST_STEP_S = 0.25;
/* Standard deviations in a second: the move is mostly taken on trust, and the turn not at all. */
static const double DEPTHS_A_SECOND = 0.05, RADIANS_A_SECOND = 30;
static const float LEAST_VISIBLE = 0.5f, LEAST_EXPLAINED = 0.5f; /* shares: of view, of variance */

static int finest_of(const Pyramid *pyramid) { return min_int(FINEST, pyramid->levels - 1); }

void follower_init(Follower *follower, Arena *arena, const Pyramid *shape) {
    *follower = (Follower){.last.levels = shape->levels, .last_s = -INFINITY};
    follower->dense.levels = shape->levels;
    for (int level = finest_of(shape); level < shape->levels; level++) {
        const Image *image = &shape->level[level];
        follower->last.level[level] = image_allocate(arena, image->width, image->height);
        follower->dense.level[level] =
            (ReferenceLevel){ARENA_NEW(arena, PixelBlock, MOST_PIXELS / 4 + 1), 0, MOST_PIXELS / 4};
    }
}

void follower_keep(Follower *follower, const Pyramid *frame, double time_s) {
    for (int level = finest_of(frame); level < frame->levels; level++) {
        const Image *image = &frame->level[level];
        memcpy(follower->last.level[level].pixels, image->pixels,
               sizeof(int16_t) * image->stride * image->height);
    }
    follower->last_s = time_s;
}

/* What `energy` would be for a frame with nothing in common, whose best fit is the mean. */
static float blind_energy(const ReferenceLevel *level, float mean) {
    float sum = 0;
    for (int i = 0; i < 4 * level->count; i++)
        sum += align_energy(level->blocks[i / 4].intensity[i % 4] - mean);
    return sum / max_int(4 * level->count, 1);
}

void follower_follow(Follower *follower, Aligner *aligner, const Reference *map,
                     const Pyramid *frame, double time_s, Motion *motion) {
    double step_s = time_s - follower->last_s;
    if (!(step_s < LONGEST_STEP_S)) return;
    Reference *dense = &follower->dense;
    int top = frame->levels - 1, finest = finest_of(frame);
    dense->K = map->K, dense->scene_inverse_depth = map->scene_inverse_depth;
    for (int level = finest; level <= top; level++)
        reference_fill_evenly(dense, &follower->last, level, aligner->capacity);

    Se3 T_last_world = motion_predict(motion, follower->last_s);
    PosePrior prior = {se3_between(motion_predict(motion, time_s), T_last_world),
                       pow2(DEPTHS_A_SECOND * step_s / map->scene_inverse_depth),
                       pow2(RADIANS_A_SECOND * step_s)};
    float mean = pyramid_brightness(&follower->last).mean;
    float gain = (pyramid_brightness(frame).mean + 1) / (mean + 1);
    Alignment best = {.energy = (1 - LEAST_EXPLAINED) * blind_energy(&dense->level[finest], mean)};
    for (int turning = 1; turning >= 0; turning--) {
        Alignment trial = {prior.T_frame_reference, &prior, {gain, 0}, .brightness_held = true};
        if (!turning) trial.T_frame_reference.R = mat3_identity();
        if (align_levels(aligner, dense, frame, top, finest, &trial) &&
            trial.visible > LEAST_VISIBLE && trial.energy < best.energy)
            best = trial;
    }
    if (best.visible > 0)
        motion_follow(motion, se3_mul(best.T_frame_reference, T_last_world), time_s, step_s);
}
