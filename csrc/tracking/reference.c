#include "tracking/reference.h"

#include <string.h>

#include "tracking/evenness.h"

enum { FIRST_DILATED_LEVEL = 3 };
static const int NEIGHBOURS[5][2] = {{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}};

static int pixels_a_point(int level) { return level < FIRST_DILATED_LEVEL ? 1 : 5; }

void reference_init(Reference *reference, Arena *arena, const Pyramid *shape, int points) {
    *reference = (Reference){.levels = shape->levels};
    for (int level = 0; level < shape->levels; level++) {
        int area = shape->level[level].width * shape->level[level].height;
        int capacity = level == 0 ? points : min_int(area, pixels_a_point(level) * points) / 4 + 1;
        reference->level[level] =
            (ReferenceLevel){ARENA_NEW(arena, PixelBlock, capacity), 0, capacity};
    }
    reference->points = ARENA_NEW(arena, edso_point, points);
    reference->taken = ARENA_NEW(arena, uint8_t, shape->level[1].stride * shape->level[1].height);
}

static void gather_points(Reference *reference, const Window *window, int slot) {
    const Image *image = &window->slot[slot].pyramid.level[0];
    int count = 0, assumed = 0, remembered = 0, guessed = 0, grounded = 0;
    float sum = 0;
    for (int age = 0; age < window->count; age++) {
        int host = window->by_age[age];
        const Keyframe *keyframe = &window->slot[host];
        Warp warp = window_warp(window, &reference->view, host);
        Se3 T_world_host = se3_inverse(keyframe->view.T_cam_world);
        for (const Point *p = keyframe->points; p < keyframe->points + keyframe->point_count; p++) {
            if (!(host == slot ? p->inliers : p->inliers & slot_bit(slot))) continue;
            Warped at = warp_pixel(&warp, p->patch.u, p->patch.v, p->inverse_depth);
            if (!at.in_front || !image_contains(image, at.u, at.v, 3)) continue;
            float depth = 1 / max_float(p->inverse_depth, 1e-3f * window->scene_inverse_depth);
            Vec3 ray = pinhole_ray(window->K, p->patch.u, p->patch.v);
            Vec3 position = se3_apply(&T_world_host, vec3_scale(ray, depth));
            reference->points[count++] = (edso_point){
                .position = {position.x, position.y, position.z},
                .pixel = {at.u, at.v},
                .inverse_depth = at.inverse_depth,
                .intensity = min_float(p->patch.intensity[PATTERN_CENTRE], 255),
                .id = p->id,
            };
            assumed += p->prior.source == DEPTH_ASSUMED &&
                       !point_is_measured(p, UNKNOWN_DEVIATION * window->scene_inverse_depth);
            sum += at.inverse_depth;
            guessed += p->prior.source != DEPTH_MEASURED;
            remembered += p->prior.source == DEPTH_REMEMBERED;
            grounded += p->prior.source == DEPTH_OF_GROUND;
        }
    }
    reference->point_count = count;
    reference->mean_inverse_depth = sum / max_int(count, 1);
    reference->assumed_share = (float)assumed / max_int(count, 1);
    reference->guessed_share = (float)guessed / max_int(count, 1);
    reference->grounded_share = (float)grounded / max_int(count, 1);
    reference->remembered_share = (float)remembered / max_int(count, 1);
}

/* Fills one level, pixel by pixel. */
typedef struct {
    const Image *image;
    PixelBlock *blocks;
    int pixels;
    float fx, fy, cx, cy, inverse_fx, inverse_fy;
} Filler;

static Filler filler_of(Reference *reference, const Pyramid *pyramid, int level) {
    Pinhole K = pinhole_at_level(reference->K, level);
    return (Filler){&pyramid->level[level],
                    reference->level[level].blocks,
                    0,
                    K.fx,
                    K.fy,
                    K.cx,
                    K.cy,
                    1 / K.fx,
                    1 / K.fy};
}

/* Keeps the pixel if it is usable. */
static inline void add_pixel(Filler *filler, int u, int v, float inverse_depth) {
    const int16_t *p = image_row(filler->image, v) + u;
    int stride = filler->image->stride, lane = filler->pixels % 4;
    float du = (p[1] - p[-1]) * (0.5f / INTENSITY_ONE);
    float dv = (p[stride] - p[-stride]) * (0.5f / INTENSITY_ONE);
    PixelBlock *block = &filler->blocks[filler->pixels / 4];
    block->x[lane] = (u - filler->cx) * filler->inverse_fx;
    block->y[lane] = (v - filler->cy) * filler->inverse_fy;
    block->inverse_depth[lane] = inverse_depth;
    block->intensity[lane] = p[0] * (1.0f / INTENSITY_ONE);
    block->dx[lane] = du * filler->fx;
    block->dy[lane] = dv * filler->fy;
    filler->pixels += !(p[0] & UNUSABLE);
}

/* The four pixels next to each point. A point that lacks one is left out whole. */
static void fill_finest(Reference *reference, const Pyramid *pyramid) {
    Filler filler = filler_of(reference, pyramid, 0);
    for (const edso_point *p = reference->points; p < reference->points + reference->point_count;
         p++) {
        int u = (int)(p->pixel[0] + 0.5f), v = (int)(p->pixel[1] + 0.5f);
        for (int i = 1; i < 5; i++)
            add_pixel(&filler, u + NEIGHBOURS[i][0], v + NEIGHBOURS[i][1], p->inverse_depth);
        filler.pixels -= filler.pixels % 4;
    }
    reference->level[0].count = filler.pixels / 4;
}

/* Each point's own pixel first, and then, where the level is small enough, those round it. */
static void fill_coarse(Reference *reference, const Pyramid *pyramid, int level) {
    Filler filler = filler_of(reference, pyramid, level);
    const Image *image = filler.image;
    memset(reference->taken, 0, (size_t)image->stride * image->height);
    for (int i = 0; i < pixels_a_point(level); i++)
        for (const edso_point *p = reference->points;
             p < reference->points + reference->point_count; p++) {
            int u = ((int)(p->pixel[0] + 0.5f) >> level) + NEIGHBOURS[i][0];
            int v = ((int)(p->pixel[1] + 0.5f) >> level) + NEIGHBOURS[i][1];
            if (u < 1 || v < 1 || u > image->width - 2 || v > image->height - 2) continue;
            uint8_t *taken = &reference->taken[v * image->stride + u];
            if (*taken) continue;
            *taken = 1;
            add_pixel(&filler, u, v, p->inverse_depth);
        }
    reference->level[level].count = filler.pixels / 4;
}

void reference_fill_evenly(Reference *reference, const Pyramid *pyramid, int level,
                           int most_blocks) {
    Filler filler = filler_of(reference, pyramid, level);
    int width = filler.image->width - 2, area = width * (filler.image->height - 2);
    int count = min_int(area, 4 * min_int(most_blocks, reference->level[level].capacity));
    for (int i = 0; i < count; i++) {
        int place = (int)((int64_t)i * area / count);
        add_pixel(&filler, 1 + place % width, 1 + place / width, reference->scene_inverse_depth);
    }
    reference->level[level].count = filler.pixels / 4;
}

void reference_build(Reference *reference, const Window *window, int slot) {
    const Keyframe *keyframe = &window->slot[slot];
    reference->keyframe_id = keyframe->id;
    reference->view = keyframe->view;
    reference->T_tracked_world = keyframe->view.T_cam_world;
    reference->K = window->K;
    reference->scene_inverse_depth = window->scene_inverse_depth;
    reference->mean_intensity = pyramid_brightness(&keyframe->pyramid).mean;
    gather_points(reference, window, slot);
    fill_finest(reference, &keyframe->pyramid);
    reference->evenness = reference_evenness(reference);
    for (int level = 1; level < reference->levels; level++)
        fill_coarse(reference, &keyframe->pyramid, level);
}
