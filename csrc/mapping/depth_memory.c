#include "mapping/depth_memory.h"

#include <string.h>

enum { CELL_PIXELS = 6 };
/* Standard deviations, as shares of the inverse depth. */
static const float WELL_MEASURED = 0.1f;
static const float REMEMBERED_DEVIATION = 0.15f;
static const float ASSUMED_DEVIATION = 4;

void depth_memory_init(DepthMemory *memory, Arena *arena, int width, int height, int capacity) {
    int columns = width / CELL_PIXELS + 3, rows = height / CELL_PIXELS + 3; /* with a border */
    *memory = (DepthMemory){
        .positions = ARENA_NEW(arena, Vec3, capacity),
        .capacity = capacity,
        .inverse_depths = ARENA_NEW(arena, float, (columns * rows)),
        .columns = columns,
        .rows = rows,
    };
}

void depth_memory_clear(DepthMemory *memory) {
    memory->count = memory->next = 0;
    memory->ground = (Ground){0};
}

void depth_memory_add(DepthMemory *memory, const Window *window, const Se3 *T_world_host,
                      const Point *point) {
    if (point->inverse_depth <= 0 ||
        !point_is_measured(point, WELL_MEASURED * point->inverse_depth))
        return;
    Vec3 ray = pinhole_ray(window->K, point->patch.u, point->patch.v);
    memory->positions[memory->next] =
        se3_apply(T_world_host, vec3_scale(ray, 1 / point->inverse_depth));
    memory->next = (memory->next + 1) % memory->capacity;
    memory->count = min_int(memory->count + 1, memory->capacity);
}

static int cell_of(const DepthMemory *memory, float u, float v) {
    return ((int)v / CELL_PIXELS + 1) * memory->columns + (int)u / CELL_PIXELS + 1;
}

void depth_memory_look_from(DepthMemory *memory, const Window *window, int host) {
    const Keyframe *keyframe = &window->slot[host];
    const Pinhole K = window->K;
    memory->ground_ahead = ground_from(&memory->ground, keyframe->view.T_cam_world);
    memset(memory->inverse_depths, 0, sizeof(float) * memory->columns * memory->rows);
    for (int i = 0; i < memory->count; i++) {
        Vec3 p = se3_apply(&keyframe->view.T_cam_world, memory->positions[i]);
        if (!(p.z * window->scene_inverse_depth > 0.02)) continue;
        float u = K.fx * p.x / p.z + K.cx, v = K.fy * p.y / p.z + K.cy;
        if (image_contains(&keyframe->pyramid.level[0], u, v, 0))
            memory->inverse_depths[cell_of(memory, u, v)] = 1 / p.z;
    }
}

/* Among other things, the ground is the best guess only where it is nearer than they were. */
static DepthPrior unseen_guess(const DepthMemory *memory, const Window *window, float u, float v) {
    float scene = window->scene_inverse_depth;
    float ground = vec3_dot(memory->ground_ahead, pinhole_ray(window->K, u, v));
    if (memory->ground.open && (ground > 0 || memory->ground.has_sky))
        return depth_prior(max_float(ground, 0), REMEMBERED_DEVIATION * scene, DEPTH_OF_GROUND);
    return depth_prior(max_float(ground, scene), ASSUMED_DEVIATION * scene, DEPTH_ASSUMED);
}

DepthPrior depth_memory_guess(const DepthMemory *memory, const Window *window, float u, float v) {
    static const int NEAREST_FIRST[9][2] = {{0, 0},   {-1, 0}, {1, 0},  {0, -1}, {0, 1},
                                            {-1, -1}, {1, 1},  {1, -1}, {-1, 1}};
    const float *cell = memory->inverse_depths + cell_of(memory, u, v);
    float guess = 0, spread = 0;
    for (int i = 0; i < 9; i++) {
        float nearby = cell[NEAREST_FIRST[i][1] * memory->columns + NEAREST_FIRST[i][0]];
        if (guess == 0) guess = nearby;
        if (nearby > 0) spread = max_float(fabsf(nearby - guess), spread);
    }
    float scene = window->scene_inverse_depth;
    if (guess == 0) return unseen_guess(memory, window, u, v);
    /* Neighbours that disagree lie on both sides of an edge, or one behind the other. */
    float deviation = REMEMBERED_DEVIATION * sqrtf(guess * scene) + 2 * spread;
    return depth_prior(guess, deviation, DEPTH_REMEMBERED);
}
