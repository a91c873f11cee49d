#include "mapping/activate.h"

#include <string.h>

#include "mapping/neighbours.h"

enum { BORROWING_HOSTS = 2, FEWEST_NEIGHBOURS = 12 };
/* Evenly spread points would be REACH cells apart. */
enum { REACH = 4, STAMP_WIDTH = 16, FAR = 255, ACTIVATED = UINT8_MAX };
/* Of the scene's and the candidate's inverse depth together. */
static const float WIDEST_INTERVAL = 0.35f;
/* Shares of the points wanted. */
static const float GUESS_BELOW = 0.7f, FEW = 0.55f, BORROW_BELOW = 0.4f;
static const float NO_PARALLAX_PIXELS = 3;

void activator_init(Activator *activator, Arena *arena, int width, int height, int points,
                    int candidates) {
    float cells_a_pixel = REACH * sqrtf((float)points / (width * height));
    int columns = (int)(width * cells_a_pixel) + 1 + STAMP_WIDTH;
    int rows = (int)(height * cells_a_pixel) + 1 + 2 * REACH;
    *activator = (Activator){
        .distances = ARENA_NEW(arena, uint8_t, (columns * rows)),
        .columns = columns,
        .rows = rows,
        .cells_a_pixel = cells_a_pixel,
        .applicants = ARENA_NEW(arena, Applicant, candidates),
    };
}

/* The cell that a point falls in, in the newest keyframe, or -1. */
static int cell_of(const Activator *activator, const Window *window, const Warp *warp,
                   const Patch *patch, float inverse_depth) {
    const Image *image = &window->slot[window_newest(window)].pyramid.level[0];
    Warped at = warp_pixel(warp, patch->u, patch->v, inverse_depth);
    if (!at.in_front || !image_contains(image, at.u, at.v, PATTERN_RADIUS + 2)) return -1;
    return ((int)(at.v * activator->cells_a_pixel) + REACH) * activator->columns +
           (int)(at.u * activator->cells_a_pixel) + REACH;
}

static void occupy(Activator *activator, int cell) {
    static const uint8_t ACROSS[STAMP_WIDTH] = {16, 9,   4,   1,   0,   1,   4,   9,
                                                16, 200, 200, 200, 200, 200, 200, 200};
    const int columns = activator->columns;
    uint8_t *restrict row = activator->distances + cell - REACH * columns - REACH;
    for (int y = 0; y <= 2 * REACH; y++, row += columns)
#pragma omp simd
        for (int x = 0; x < STAMP_WIDTH; x++) {
            uint8_t distance = ACROSS[x] + ACROSS[y];
            row[x] = distance < row[x] ? distance : row[x];
        }
}

static Warp warp_to_newest(const Window *window, int host) {
    return window_warp(window, &window->slot[window_newest(window)].view, host);
}

/* Returns how many of the window's points are in view. */
static int occupy_points(Activator *activator, const Window *window) {
    int in_view = 0;
    memset(activator->distances, FAR, (size_t)activator->columns * activator->rows);
    for (int age = 0; age + 1 < window->count; age++) {
        const Keyframe *host = &window->slot[window->by_age[age]];
        Warp warp = warp_to_newest(window, window->by_age[age]);
        for (const Point *p = host->points; p < host->points + host->point_count; p++) {
            int cell = cell_of(activator, window, &warp, &p->patch, p->inverse_depth);
            if (cell >= 0) occupy(activator, cell), in_view++;
        }
    }
    return in_view;
}

static void apply(Activator *activator, const Window *window, const Warp *warp,
                  Applicant applicant) {
    applicant.cell =
        cell_of(activator, window, warp, &applicant.candidate->patch, applicant.inverse_depth);
    if (applicant.cell >= 0) activator->applicants[activator->applicant_count++] = applicant;
}

/* Among few points, edgewise ones would outvote the rest, and confirm any error of the pose. */
static void list_measured(Activator *activator, const Window *window, int host, Candidates *list,
                          bool few) {
    Warp warp = warp_to_newest(window, host);
    for (Candidate *c = list->items; c < list->items + list->count; c++) {
        float widest = WIDEST_INTERVAL * (window->scene_inverse_depth + c->inverse_depth);
        if (c->matched && !c->misses && !(few && c->edgewise) && c->nearest - c->farthest < widest)
            apply(activator, window, &warp,
                  (Applicant){c, host, .inverse_depth = c->inverse_depth});
    }
}

static bool has_parallax(const Window *window, int host) {
    double baseline =
        view_baseline(&window->slot[window_newest(window)].view, &window->slot[host].view);
    return baseline * window->scene_inverse_depth * pinhole_focal(window->K) > NO_PARALLAX_PIXELS;
}

/* Without a baseline any depth projects to the same place, so a guess tracks the turn exactly. */
static void list_guessed(Activator *activator, const Window *window, int host, Candidates *list,
                         DepthMemory *memory) {
    if (has_parallax(window, host)) return;
    Warp warp = warp_to_newest(window, host);
    depth_memory_look_from(memory, window, host);
    for (Candidate *c = list->items; c < list->items + list->count; c++) {
        if (c->misses) continue;
        DepthPrior prior = depth_memory_guess(memory, window, c->patch.u, c->patch.v);
        float inverse_depth = clamp(prior.inverse_depth, c->farthest, c->nearest);
        apply(activator, window, &warp,
              (Applicant){c, host, .inverse_depth = inverse_depth, prior});
    }
}

/* Those that no search could measure, although the camera has moved. */
static void list_borrowing(Activator *activator, const Window *window, int host, Candidates *list) {
    Neighbours neighbours;
    neighbours_gather(&neighbours, window, host);
    if (neighbours.count < FEWEST_NEIGHBOURS || !has_parallax(window, host)) return;
    Warp warp = warp_to_newest(window, host);
    for (Candidate *c = list->items; c < list->items + list->count; c++) {
        if ((c->matched && !c->edgewise) || c->misses) continue;
        DepthPrior prior = neighbours_guess(&neighbours, c->patch.u, c->patch.v);
        apply(activator, window, &warp,
              (Applicant){c, host, .inverse_depth = prior.inverse_depth, prior});
    }
}

/* Those furthest from any point first. Returns how many it activated, at most `room`. */
static int admit(Activator *activator, Window *window, int room) {
    static const int DISTANCES[] = {25, 16, 9, 5, 2};
    int admitted = 0;
    room = min_int(room, window->point_capacity - window_point_count(window));
    for (size_t round = 0; round < sizeof DISTANCES / sizeof *DISTANCES; round++)
        for (int i = 0; i < activator->applicant_count && admitted < room; i++) {
            const Applicant *a = &activator->applicants[i];
            if (activator->distances[a->cell] < DISTANCES[round] << a->candidate->pass) continue;
            window_add_point(window, a->host, &a->candidate->patch, a->inverse_depth)->prior =
                a->prior;
            a->candidate->misses = ACTIVATED;
            occupy(activator, a->cell);
            admitted++;
        }
    activator->applicant_count = 0;
    return admitted;
}

static void drop_activated(Candidates *list) {
    int kept = 0;
    for (int i = 0; i < list->count; i++)
        if (list->items[i].misses != ACTIVATED) list->items[kept++] = list->items[i];
    list->count = kept;
}

void activate_points(Activator *activator, Window *window, Candidates candidates[MAX_SLOTS],
                     DepthMemory *memory) {
    const int *hosts = window->by_age, host_count = window->count - 1;
    int in_view = occupy_points(activator, window);
    bool few = in_view < FEW * window->point_capacity;
    for (int i = 0; i < host_count; i++)
        list_measured(activator, window, hosts[i], &candidates[hosts[i]], few);
    in_view += admit(activator, window, window->point_capacity);

    int shortfall = (int)(GUESS_BELOW * window->point_capacity) - in_view;
    if (shortfall > 0) {
        for (int i = 0; i < host_count; i++)
            list_guessed(activator, window, hosts[i], &candidates[hosts[i]], memory);
        in_view += admit(activator, window, shortfall);
    }
    shortfall = (int)(BORROW_BELOW * window->point_capacity) - in_view;
    if (shortfall > 0) {
        for (int i = max_int(host_count - BORROWING_HOSTS, 0); i < host_count; i++)
            list_borrowing(activator, window, hosts[i], &candidates[hosts[i]]);
        admit(activator, window, shortfall);
    }
    for (int i = 0; i < host_count; i++) drop_activated(&candidates[hosts[i]]);
}
