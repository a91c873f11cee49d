#include "mapping/retire.h"

#include "window/marginalise.h"

enum { MOST_FREE_SLOTS = 3 }; /* a spent keyframe still serves as a target */
/* Noise puts half of the horizon behind infinity, and dropping that half would be a bias. */
static const float FURTHEST_BEHIND = 0.05f;
static const float FEWEST_LEFT = 0.05f; /* of a keyframe's points */

/* Paper eq. 20: high for a keyframe that is close to the others and far from the newest. */
static double distance_score(const Window *window, int age) {
    const View *view = &window->slot[window->by_age[age]].view;
    double epsilon = 1e-3 / window->scene_inverse_depth, closeness = 0;
    for (int other = 0; other < window->count - 2; other++)
        if (other != age)
            closeness +=
                1 / (view_baseline(view, &window->slot[window->by_age[other]].view) + epsilon);
    return sqrt(view_baseline(view, &window->slot[window_newest(window)].view) + epsilon) *
           closeness;
}

/* Candidates that no search has matched do not count: on long edges they never will be. */
static bool is_spent(const Window *window, int slot, const Candidates *candidates) {
    const Keyframe *keyframe = &window->slot[slot];
    int left = 0;
    for (int i = 0; i < candidates->count; i++) left += candidates->items[i].matched;
    for (int i = 0; i < keyframe->point_count; i++)
        left += (keyframe->points[i].visible & slot_bit(window_newest(window))) != 0;
    return left <= FEWEST_LEFT * (keyframe->points_activated + candidates->count);
}

/* Never the newest two. */
static SlotSet choose_keyframes(const Window *window, const Candidates candidates[MAX_SLOTS]) {
    SlotSet leaving = 0;
    int staying = window->count, best = 0;
    for (int age = 0; age < window->count - 2; age++) {
        int slot = window->by_age[age];
        if (staying > window->slots - MOST_FREE_SLOTS && is_spent(window, slot, &candidates[slot]))
            leaving |= slot_bit(slot), staying--;
    }
    if (staying < window->slots) return leaving;
    for (int age = 1; age < window->count - 2; age++)
        if (distance_score(window, age) > distance_score(window, best)) best = age;
    return slot_bit(window->by_age[best]);
}

typedef enum { STAY, MARGINALISE, DROP } Fate;

static Fate fate_of(const Window *window, const Point *point, int host, SlotSet leaving) {
    int newest = window_newest(window), previous = window->by_age[window->count - 2];
    if (!point->inliers || !(point->inverse_depth > -FURTHEST_BEHIND * window->scene_inverse_depth))
        return DROP;
    bool in_view = point->visible & slot_bit(newest);
    bool seen_lately = point->inliers & (slot_bit(newest) | slot_bit(previous));
    return in_view && seen_lately && !(leaving & slot_bit(host)) ? STAY : MARGINALISE;
}

static PointSpan take_points(Window *window, int host, SlotSet leaving, DepthMemory *memory,
                             Point *taken) {
    Keyframe *keyframe = &window->slot[host];
    Se3 T_world_host = se3_inverse(keyframe->view.T_cam_world);
    int kept = 0, count = 0;
    for (int i = 0; i < keyframe->point_count; i++) {
        const Point *point = &keyframe->points[i];
        Fate fate = fate_of(window, point, host, leaving);
        if (fate == STAY) keyframe->points[kept++] = *point;
        if (fate != MARGINALISE) continue;
        depth_memory_add(memory, window, &T_world_host, point);
        taken[count++] = *point;
    }
    keyframe->point_count = kept;
    return (PointSpan){taken, count};
}

SlotSet retire_points(Window *window, Schur *schur, Candidates candidates[MAX_SLOTS],
                      DepthMemory *memory, Point *leaving_points) {
    SlotSet leaving = choose_keyframes(window, candidates);
    PointSpan spans[MAX_SLOTS];
    for (int age = 0; age < window->count; age++) {
        int host = window->by_age[age];
        spans[host] = take_points(window, host, leaving, memory, leaving_points);
        leaving_points += spans[host].count;
    }
    marginalise_points(window, schur, spans);
    return leaving;
}
