#include "mapping/first_map.h"

#include "window/optimise.h"

enum { FIRST = 0, SECOND = 1, START_ITERATIONS = 8 };
/* Of the scene's inverse depth: the seeds hold the scale. */
static const float SEED_DEVIATION = 0.2f;
/* Of the seeds' parallax. With less in the images, theirs came from false tracks in a turn. */
static const float LEAST_CONFIRMED = 0.25f;

void first_map_init(FirstMap *map, Arena *arena, int width, int height, int points, bool simd) {
    *map = (FirstMap){.window = {.slots = 2, .point_capacity = points}};
    for (int slot = FIRST; slot <= SECOND; slot++)
        map->window.slot[slot].points = ARENA_NEW(arena, Point, points);
    map->candidates[FIRST].items = ARENA_NEW(arena, Candidate, candidates_for(points));
    selector_init(&map->selector, arena, width, height, candidates_for(points), simd);
}

void first_map_prepare(FirstMap *map, const Pyramid *first) {
    if (!map->prepared) select_candidates(&map->selector, first, 0, &map->candidates[FIRST]);
    map->prepared = true;
}

static void plant_seeds(FirstMap *map, const MapStart *start, int host) {
    Window *window = &map->window;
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
    map->nearest_inverse_depth = 1.5f * nearest;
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

static bool confirms_parallax(const Window *window, const MapStart *start) {
    double baseline = view_baseline(&window->slot[FIRST].view, &window->slot[SECOND].view);
    double seeded = view_baseline(&start->view[FIRST], &start->view[SECOND]);
    return baseline * window->scene_inverse_depth >
           LEAST_CONFIRMED * seeded * start->scene_inverse_depth;
}

bool first_map_try(FirstMap *map, Mapper *mapper, const MapStart *start, Reference *reference) {
    Window *window = &map->window;
    window->K = mapper->window.K;
    window_clear(window);
    window->keyframes_made = mapper->window.keyframes_made;
    window->points_made = mapper->window.points_made;
    window->scene_inverse_depth = start->scene_inverse_depth;
    for (int slot = FIRST; slot <= SECOND; slot++) {
        Pyramid borrowed = *start->pyramid[slot];
        window_add_keyframe(window, &borrowed, &start->view[slot]);
    }
    plant_seeds(map, start, FIRST);
    if (!optimise_window(window, &mapper->schur, mapper->iterations, mapper->scratch)) return false;

    const Keyframe *second = &window->slot[SECOND];
    first_map_prepare(map, start->pyramid[FIRST]);
    first_map_forget(map); /* the search uses them up */
    for (int i = 0; i < map->candidates[FIRST].count; i++)
        map->candidates[FIRST].items[i].nearest = map->nearest_inverse_depth;
    mapper_search_in(mapper, window, map->candidates, &second->pyramid.level[0], &second->view, 1);
    DepthMemory memory = mapper->memory;
    if (!start->continues) depth_memory_clear(&memory);
    activate_points(&mapper->activator, window, map->candidates, &memory);
    if (!optimise_window(window, &mapper->schur, START_ITERATIONS, mapper->scratch)) return false;
    move_world(window, se3_mul(se3_inverse(second->view.T_cam_world), start->view[1].T_cam_world));
    return mapper_make_reference(mapper, window, reference, &map->nearest_inverse_depth) &&
           confirms_parallax(window, start);
}

void first_map_install(FirstMap *map, Mapper *mapper, const MapStart *start) {
    Window *window = &mapper->window, *tried = &map->window;
    /* The start-up still needs the first frame, so the window gets a copy. */
    pyramid_copy(&window->slot[FIRST].pyramid, start->pyramid[FIRST]);
    pyramid_swap(&window->slot[SECOND].pyramid, start->pyramid[SECOND]);
    for (int slot = FIRST; slot <= SECOND; slot++) {
        Keyframe old = window->slot[slot];
        window->slot[slot] = tried->slot[slot];
        window->slot[slot].pyramid = old.pyramid;
        window->by_age[slot] = slot;
        tried->slot[slot].points = old.points;
    }
    window->count = tried->count;
    window->scene_inverse_depth = tried->scene_inverse_depth;
    window->prior = tried->prior;
    window->keyframes_made = tried->keyframes_made, window->points_made = tried->points_made;

    Candidates spare = mapper->candidates[FIRST];
    mapper->candidates[FIRST] = map->candidates[FIRST], map->candidates[FIRST] = spare;
    mapper->nearest_inverse_depth = map->nearest_inverse_depth;
    mapper->chain.active = false;
    if (!start->continues) depth_memory_clear(&mapper->memory);
}
