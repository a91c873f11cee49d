#include "mapping/mapper.h"

#include "mapping/depth_search.h"
#include "mapping/retire.h"
#include "math/quantile.h"
#include "window/marginalise.h"
#include "window/optimise.h"

enum { FEWEST_POINTS = 20, START_ITERATIONS = 8, REMEMBERED_WINDOWS = 4 };
static const float NEW_BASELINE = 0.3f; /* the share by which it must change for another search */
/* Of the scene's inverse depth: the seeds hold the scale. */
static const float SEED_DEVIATION = 0.2f;

void mapper_init(Mapper *mapper, Arena *arena, const edso_camera *camera,
                 const edso_settings *settings) {
    int width = camera->width, height = camera->height, points = settings->points;
    int slots = settings->keyframes + 1, candidates = points * 3 / 4;
    bool simd = !settings->force_scalar;
    Pinhole K = {camera->fx, camera->fy, camera->cx, camera->cy};
    window_init(&mapper->window, arena, width, height, K, slots, points);
    schur_init(&mapper->schur, arena, points, simd);
    selector_init(&mapper->selector, arena, width, height, candidates, simd);
    activator_init(&mapper->activator, arena, width, height, points, slots * candidates);
    depth_memory_init(&mapper->memory, arena, width, height, REMEMBERED_WINDOWS * points);
    for (int slot = 0; slot < slots; slot++)
        mapper->candidates[slot].items = ARENA_NEW(arena, Candidate, candidates);
    mapper->search_kernels = simd ? &search_kernels_simd : &search_kernels_scalar;
    mapper->iterations = settings->iterations;
    mapper->scratch_points = ARENA_NEW(arena, Point, points);
    mapper->scratch = ARENA_NEW(arena, float, points);
}

static void search_in(Mapper *mapper, const Image *image, const View *view, int hosts) {
    const Window *window = &mapper->window;
    for (int age = 0; age < hosts; age++) {
        int host = window->by_age[age];
        /* A search from nearly the same place would find nothing new. */
        Vec3 from = se3_between(window->slot[host].view.T_cam_world, view->T_cam_world).t;
        Vec3 *before = &mapper->candidates[host].searched_from;
        if (vec3_norm(vec3_sub(from, *before)) < NEW_BASELINE * vec3_norm(from)) continue;
        *before = from;
        SearchFrame frame = {mapper->search_kernels, image, window_warp(window, view, host),
                             view_transfer(view, &window->slot[host].view)};
        search_depths(&frame, &mapper->candidates[host]);
    }
}

static void select_in(Mapper *mapper, int slot) {
    select_candidates(&mapper->selector, &mapper->window.slot[slot].pyramid,
                      mapper->nearest_inverse_depth, &mapper->candidates[slot]);
}

/* Builds the newest keyframe's reference, and measures the scene by it. False if useless. */
static bool make_reference(Mapper *mapper, Reference *reference) {
    Window *window = &mapper->window;
    reference_build(reference, window, window_newest(window));
    int count = reference->point_count;
    for (int i = 0; i < count; i++) mapper->scratch[i] = reference->points[i].inverse_depth;
    float median = quantile(mapper->scratch, count, 0.5f),
          near = quantile(mapper->scratch, count, 0.95f);
    float scene = max_float(median, 0.1f * near); /* in case most of the view is horizon */
    if (count < FEWEST_POINTS || !(scene > 1e-6f && scene < 1e6f)) return false;
    /* Assumed depths say nothing of the scene, and would only feed on themselves. */
    if (reference->assumed_share > 0.25f) return true;
    window->scene_inverse_depth = reference->scene_inverse_depth = scene;
    mapper->nearest_inverse_depth = max_float(2 * near, 3 * scene);
    return true;
}

static void plant_seeds(Mapper *mapper, const MapStart *start, int host) {
    Window *window = &mapper->window;
    float nearest = 0;
    int count = min_int(start->seed_count, window->point_capacity);
    for (int i = 0; i < count; i++) {
        const Seed *seed = &start->seeds[i * start->seed_count / count];
        Patch patch;
        Structure structure;
        if (!patch_read(&window->slot[host].pyramid.level[0], seed->u, seed->v, &patch, &structure))
            continue;
        float deviation =
            SEED_DEVIATION * max_float(seed->inverse_depth, start->scene_inverse_depth);
        Point *point = window_add_point(window, host, &patch, seed->inverse_depth);
        point->prior = depth_prior(seed->inverse_depth, deviation, DEPTH_MEASURED);
        nearest = max_float(seed->inverse_depth, nearest);
    }
    mapper->nearest_inverse_depth = 1.5f * nearest;
}

/* Nothing in the window depends on where the world is, its prior included. */
static void move_world(Window *window, Se3 T_old_new) {
    for (int age = 0; age < window->count; age++) {
        Keyframe *keyframe = &window->slot[window->by_age[age]];
        keyframe->view.T_cam_world = se3_mul(keyframe->view.T_cam_world, T_old_new);
        keyframe->first_estimate.T_cam_world =
            se3_mul(keyframe->first_estimate.T_cam_world, T_old_new);
    }
}

bool mapper_start(Mapper *mapper, const MapStart *start, Reference *reference, Stopwatch *watch) {
    Window *window = &mapper->window;
    window_clear(window);
    mapper->chain.active = false;
    if (!start->continues) depth_memory_clear(&mapper->memory);
    window->scene_inverse_depth = start->scene_inverse_depth;
    int first = window_add_keyframe(window, start->pyramid[0], &start->view[0]);
    const Keyframe *second =
        &window->slot[window_add_keyframe(window, start->pyramid[1], &start->view[1])];
    plant_seeds(mapper, start, first);
    if (!optimise_window(window, &mapper->schur, mapper->iterations, mapper->scratch)) return false;

    select_in(mapper, first);
    search_in(mapper, &second->pyramid.level[0], &second->view, 1);
    activate_points(&mapper->activator, window, mapper->candidates, &mapper->memory);
    if (!optimise_window(window, &mapper->schur, START_ITERATIONS, mapper->scratch)) return false;
    move_world(window, se3_mul(se3_inverse(second->view.T_cam_world), start->view[1].T_cam_world));
    if (!make_reference(mapper, reference)) return false;
    stopwatch_lap(watch, EDSO_STAGE_START_UP);
    mapper_finish_keyframe(mapper, watch);
    return true;
}

void mapper_search_depths(Mapper *mapper, TrackedFrame *frame, Stopwatch *watch) {
    const Window *window = &mapper->window;
    /* The window may have moved the frame's reference since it was tracked. */
    for (int age = 0; age < window->count; age++) {
        const Keyframe *keyframe = &window->slot[window->by_age[age]];
        if (keyframe->id == frame->reference_id)
            frame->view.T_cam_world =
                se3_normalised(se3_mul(frame->T_frame_reference, keyframe->view.T_cam_world));
    }
    search_in(mapper, &frame->pyramid.level[0], &frame->view, window->count);
    stopwatch_lap(watch, EDSO_STAGE_DEPTH_SEARCH);
}

bool mapper_add_keyframe(Mapper *mapper, TrackedFrame *frame, Reference *reference,
                         Stopwatch *watch) {
    Window *window = &mapper->window;
    window_add_keyframe(window, &frame->pyramid, &frame->view);
    chain_link(&mapper->chain, window, &frame->link);
    activate_points(&mapper->activator, window, mapper->candidates, &mapper->memory);
    stopwatch_lap(watch, EDSO_STAGE_SELECT);
    bool sound = optimise_window(window, &mapper->schur, mapper->iterations, mapper->scratch) &&
                 make_reference(mapper, reference);
    reference->T_tracked_world = frame->view.T_cam_world;
    chain_follow(&mapper->chain, window);
    reference->has_belief = mapper->chain.active;
    reference->belief = mapper->chain.belief;
    stopwatch_lap(watch, EDSO_STAGE_OPTIMISE);
    return sound;
}

void mapper_finish_keyframe(Mapper *mapper, Stopwatch *watch) {
    Window *window = &mapper->window;
    SlotSet leaving = retire_points(window, &mapper->schur, mapper->candidates, &mapper->memory,
                                    mapper->scratch_points);
    for (int slot = 0; slot < window->slots; slot++) {
        if (!(leaving & slot_bit(slot))) continue;
        chain_release(&mapper->chain, window, slot);
        marginalise_keyframe(window, slot);
    }
    stopwatch_lap(watch, EDSO_STAGE_MARGINALISE);
    select_in(mapper, window_newest(window));
    stopwatch_lap(watch, EDSO_STAGE_SELECT);
}
