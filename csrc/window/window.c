#include "window/window.h"

#include <string.h>

/* Paper eq. 9. Held brightness yields to about a keyframe's worth of residuals, since the light
 * itself drifts. Free brightness has just enough to fix its gauge and keep the offset near zero. */
static const double HELD_GAIN_WEIGHT = 1e7;
static const double HELD_OFFSET_WEIGHT = 1e5;
static const double FREE_GAIN_WEIGHT = 1e3;
static const double FREE_OFFSET_WEIGHT = 300;
static const float FIRST_OUTLIER_ENERGY = PATTERN_SIZE * 12 * 12;

void window_init(Window *window, Arena *arena, int width, int height, Pinhole K, int slots,
                 int points) {
    *window = (Window){.slots = slots, .point_capacity = points, .K = K};
    for (int slot = 0; slot < slots; slot++) {
        window->slot[slot].pyramid = pyramid_allocate(arena, width, height);
        window->slot[slot].points = ARENA_NEW(arena, Point, points);
    }
    window_clear(window);
}

void window_clear(Window *window) {
    window->count = 0;
    memset(&window->prior, 0, sizeof window->prior);
}

static SlotSet occupied_slots(const Window *window) {
    SlotSet slots = 0;
    for (int age = 0; age < window->count; age++) slots |= slot_bit(window->by_age[age]);
    return slots;
}

static void add_brightness_prior(Window *window, int slot, const View *view) {
    int block = block_of(slot);
    if (view->brightness_held) {
        quadratic_add_prior(&window->prior, block + LOG_GAIN, 0, HELD_GAIN_WEIGHT);
        quadratic_add_prior(&window->prior, block + OFFSET, 0, HELD_OFFSET_WEIGHT);
    } else {
        quadratic_add_prior(&window->prior, block + LOG_GAIN, 0, FREE_GAIN_WEIGHT);
        quadratic_add_prior(&window->prior, block + OFFSET, -view->offset, FREE_OFFSET_WEIGHT);
    }
}

int window_add_keyframe(Window *window, Pyramid *pyramid, const View *view) {
    int slot = __builtin_ctz(~(unsigned)occupied_slots(window));
    Keyframe *keyframe = &window->slot[slot];
    float outlier_energy = window->count < 2 ? FIRST_OUTLIER_ENERGY
                                             : window->slot[window_newest(window)].outlier_energy;
    *keyframe = (Keyframe){
        .id = ++window->keyframes_made,
        .pyramid = keyframe->pyramid,
        .view = *view,
        .first_estimate = *view,
        .outlier_energy = outlier_energy,
        .points = keyframe->points,
    };
    pyramid_swap(&keyframe->pyramid, pyramid);
    add_brightness_prior(window, slot, view);
    for (int age = 0; age < window->count; age++) {
        Keyframe *host = &window->slot[window->by_age[age]];
        for (int i = 0; i < host->point_count; i++) host->points[i].targets |= slot_bit(slot);
    }
    window->by_age[window->count++] = slot;
    return slot;
}

void window_remove_keyframe(Window *window, int slot) {
    int kept = 0;
    for (int age = 0; age < window->count; age++) {
        if (window->by_age[age] == slot) continue;
        window->by_age[kept++] = window->by_age[age];
        Keyframe *host = &window->slot[window->by_age[age]];
        for (Point *point = host->points; point < host->points + host->point_count; point++) {
            point->targets &= ~slot_bit(slot);
            point->visible &= ~slot_bit(slot);
            point->inliers &= ~slot_bit(slot);
        }
    }
    window->count = kept;
}

Point *window_add_point(Window *window, int host, const Patch *patch, float inverse_depth) {
    Keyframe *keyframe = &window->slot[host];
    Point *point = &keyframe->points[keyframe->point_count++];
    keyframe->points_activated++;
    *point = (Point){
        .patch = *patch,
        .inverse_depth = inverse_depth,
        .id = window->points_made++,
        .targets = occupied_slots(window) & ~slot_bit(host),
    };
    return point;
}

int window_point_count(const Window *window) {
    int count = 0;
    for (int age = 0; age < window->count; age++)
        count += window->slot[window->by_age[age]].point_count;
    return count;
}

void window_deltas(const Window *window, double deltas[DIMENSION]) {
    memset(deltas, 0, DIMENSION * sizeof *deltas);
    for (int age = 0; age < window->count; age++) {
        int slot = window->by_age[age];
        memcpy(deltas + block_of(slot), window->slot[slot].delta, BLOCK * sizeof *deltas);
    }
}

void window_relax_prior(Window *window) {
    double deltas[DIMENSION], (*m)[DIMENSION] = window->prior.m;
    window_deltas(window, deltas);
    for (int i = BLOCK; i < DIMENSION; i++) {
        double pull = 0;
        for (int j = BLOCK; j < DIMENSION; j++) pull += m[i][j] * deltas[j];
        m[i][ONE] = m[ONE][i] = -pull;
    }
    window->unsettled_until = window->keyframes_made + 2 * window->slots;
}

/* Paper eq. 14. A pose that the prior does not hold yet takes its new estimate as its first. */
static void step_keyframe(Keyframe *keyframe, const double step[BLOCK]) {
    View *view = &keyframe->view, *first = &keyframe->first_estimate;
    for (int i = 0; i < BLOCK; i++) keyframe->delta[i] += step[i];
    view->T_cam_world = se3_mul(se3_exp(keyframe->delta), first->T_cam_world);
    view->log_gain = first->log_gain + keyframe->delta[LOG_GAIN];
    view->offset = first->offset + keyframe->delta[OFFSET];
    if (keyframe->in_prior) return;
    first->T_cam_world = view->T_cam_world;
    memset(keyframe->delta, 0, 6 * sizeof *keyframe->delta);
}

void window_apply_step(Window *window, const double step[DIMENSION]) {
    for (int age = 0; age < window->count; age++) {
        int slot = window->by_age[age];
        step_keyframe(&window->slot[slot], step + block_of(slot));
    }
}
