#include "window/marginalise.h"

static const float LIKE_BASELINE = 0.25f;
static const float KEPT_DEVIATION = 0.1f; /* as a share of the inverse depth */

void marginalise_points(Window *window, Schur *schur, const PointSpan spans[MAX_SLOTS]) {
    schur_reduce(schur, window, spans);
    double first_estimate[DIMENSION];
    window_deltas(window, first_estimate);
    for (int i = 0; i < DIMENSION; i++) first_estimate[i] = -first_estimate[i];
    quadratic_add(&window->prior, &schur->energy, first_estimate);
    for (int age = 0; age < window->count; age++) {
        int slot = window->by_age[age];
        if (window->prior.m[block_of(slot) + 3][block_of(slot) + 3] != 0)
            window->slot[slot].in_prior = true;
    }
}

/* A point whose only baseline leaves, as when the camera starts to turn on the spot, would forget
 * its depth and the scale with it. */
static void keep_depths(Window *window, int host, int leaving) {
    Keyframe *keyframe = &window->slot[host];
    double lost_baseline = view_baseline(&keyframe->view, &window->slot[leaving].view);
    SlotSet also_far = 0;
    for (int age = 0; age < window->count; age++) {
        int slot = window->by_age[age];
        double baseline = view_baseline(&keyframe->view, &window->slot[slot].view);
        if (slot != leaving && baseline > LIKE_BASELINE * lost_baseline) also_far |= slot_bit(slot);
    }
    for (Point *point = keyframe->points; point < keyframe->points + keyframe->point_count;
         point++) {
        if (!(point->targets & slot_bit(leaving)) || point->targets & also_far) continue;
        float deviation =
            KEPT_DEVIATION * max_float(point->inverse_depth, 0.3f * window->scene_inverse_depth);
        if (point_is_measured(point, deviation))
            point->prior = depth_prior(point->inverse_depth, deviation, DEPTH_MEASURED);
    }
}

void marginalise_keyframe(Window *window, int slot) {
    for (int age = 0; age < window->count; age++)
        if (window->by_age[age] != slot) keep_depths(window, window->by_age[age], slot);
    quadratic_marginalise(&window->prior, slot);
    window_remove_keyframe(window, slot);
}
