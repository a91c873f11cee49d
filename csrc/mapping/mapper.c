#include "mapping/mapper.h"

#include "mapping/depth_search.h"
#include "mapping/retire.h"
#include "math/quantile.h"
#include "window/marginalise.h"
#include "window/optimise.h"

enum { FEWEST_POINTS = 20, REMEMBERED_WINDOWS = 4 };
/* By which a baseline must change for another search: as a share, and in pixels of parallax. */
static const float NEW_BASELINE = 0.4f, NEW_PIXELS = 0.5f;

void mapper_init(Mapper *mapper, Arena *arena, const edso_camera *camera,
                 const edso_settings *settings) {
    int width = camera->width, height = camera->height, points = settings->points;
    int slots = settings->keyframes + 1, candidates = candidates_for(points);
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

void mapper_search_in(const Mapper *mapper, const Window *window, Candidates candidates[MAX_SLOTS],
                      const Image *image, const View *view, int hosts) {
    double pixels_a_unit = window->scene_inverse_depth * pinhole_focal(window->K);
    for (int age = 0; age < hosts; age++) {
        int host = window->by_age[age];
        /* A search from nearly the same place would find nothing new. */
        Vec3 from = se3_between(window->slot[host].view.T_cam_world, view->T_cam_world).t;
        Vec3 *before = &candidates[host].searched_from;
        double least = fmax(NEW_BASELINE * vec3_norm(from), NEW_PIXELS / pixels_a_unit);
        if (vec3_norm(vec3_sub(from, *before)) < least) continue;
        *before = from;
        SearchFrame frame = {mapper->search_kernels,
                             image,
                             window_warp(window, view, host),
                             view_transfer(view, &window->slot[host].view),
                             view_shading(view),
                             vec3_norm(from) * pixels_a_unit};
        search_depths(&frame, &candidates[host]);
    }
}

bool mapper_make_reference(Mapper *mapper, Window *window, Reference *reference,
                           float *nearest_inverse_depth) {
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
    *nearest_inverse_depth = max_float(2 * near, 3 * scene);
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
    mapper_search_in(mapper, window, mapper->candidates, &frame->pyramid.level[0], &frame->view,
                     window->count);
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
                 mapper_make_reference(mapper, window, reference, &mapper->nearest_inverse_depth);
    reference->T_tracked_world = frame->view.T_cam_world;
    chain_follow(&mapper->chain, window);
    stopwatch_lap(watch, EDSO_STAGE_OPTIMISE);
    return sound;
}

void mapper_finish_keyframe(Mapper *mapper, Stopwatch *watch) {
    Window *window = &mapper->window;
    if (mapper->chain.active)
        ground_fit(&mapper->memory.ground, window, vec3_unit(mapper->chain.filter.mean.gravity));
    SlotSet leaving = retire_points(window, &mapper->schur, mapper->candidates, &mapper->memory,
                                    mapper->scratch_points);
    for (int slot = 0; slot < window->slots; slot++) {
        if (!(leaving & slot_bit(slot))) continue;
        chain_release(&mapper->chain, window, slot);
        marginalise_keyframe(window, slot);
    }
    stopwatch_lap(watch, EDSO_STAGE_MARGINALISE);
    int newest = window_newest(window);
    select_candidates(&mapper->selector, &window->slot[newest].pyramid,
                      mapper->nearest_inverse_depth, &mapper->candidates[newest]);
    stopwatch_lap(watch, EDSO_STAGE_SELECT);
}
