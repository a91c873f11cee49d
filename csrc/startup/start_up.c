#include "startup/start_up.h"

#include "math/quantile.h"
#include "startup/first_motion.h"

_Static_assert((int)MOST_CORNERS <= (int)MOST_SIGHTINGS, "each corner may be sighted");

enum { FEWEST_CORNERS = 28 }; /* a multiple of four, as the sightings are */
/* Parallax is the pixels that no rotation explains, at the corners' upper quartile. */
static const float ENOUGH_PARALLAX = 2;
/* The share of a turn that a poor calibration leaves as parallax. A roll shows less of it. */
static const float LENS_ERROR = 0.02f, ROLL_SHARE = 0.4f;
/* What a change in the rate of turn covers in this time may be blur or a rolling shutter's lean. */
static const float LEAN_S = 0.005f;
static const double SHORTEST_STEP_S = 0.008; /* frames stamped closer were not taken so */
static const float AMPLE_PARALLAX = 20;
static const float CLEAR_LEAD = 1.2f; /* that the best motion needs over its rival, short of that */
static const float FEWEST_INLIERS = 0.6f;
static const float RENEW_BELOW = 0.4f; /* of the corners */
/* A map is judged at this multiple of its own parallax, if that comes within so many frames. It is
 * wrong if it goes another way (by this cosine) than a motion that costs clearly less. */
static const float REVIEW_GROWTH = 2.5f, OTHER_WAY = 0.9f, CLEARLY_WORSE = 2;
static const float FITS_WELL = 0.15f; /* a cost, for each sighting, that needs no second look */
enum { REVIEW_FRAMES = 20 };

void start_up_init(StartUp *start_up, Arena *arena, const edso_camera *camera, bool simd) {
    corners_init(&start_up->corners, arena, simd);
    start_up->kernels = simd ? &two_view_kernels_simd : &two_view_kernels_scalar;
    start_up->K = (Pinhole){camera->fx, camera->fy, camera->cx, camera->cy};
    start_up->response_known = camera->inverse_response;
    start_up->first = pyramid_allocate(arena, camera->width, camera->height);
}

static edso_reason begin(StartUp *start_up, const Pyramid *frame, const View *view, double time_s) {
    corners_detect(&start_up->corners, frame);
    start_up->has_first = start_up->corners.count >= FEWEST_CORNERS;
    if (!start_up->has_first) return EDSO_REASON_NO_TEXTURE;
    pyramid_copy(&start_up->first, frame);
    start_up->first_view = *view;
    start_up->first_time_s = start_up->last_time_s = time_s;
    start_up->R_last_first = mat3_identity();
    start_up->parallax[0] = 0;
    return EDSO_REASON_NO_PARALLAX;
}

static float flow(const Corner *corner, int age) {
    Pixel now = corner_at(corner, age);
    return sqrtf(square(now.u - corner->first.u) + square(now.v - corner->first.v));
}

/* Corners that stay put while the scene moves are on the airframe. */
static void drop_fixed_corners(StartUp *start_up) {
    Corners *corners = &start_up->corners;
    int count = 0;
    for (int i = 0; i < corners->count; i++)
        if (corners->items[i].alive)
            start_up->scratch[count++] = flow(&corners->items[i], corners->age);
    if (quantile(start_up->scratch, count, 0.6f) < 2) return;
    for (Corner *corner = corners->items; corner < corners->items + corners->count; corner++)
        if (corner->alive && flow(corner, corners->age) < 0.25f)
            corner->alive = false, corners->alive--;
}

static const Sightings *list_sightings(StartUp *start_up, int middle_age) {
    const Corners *corners = &start_up->corners;
    const Pinhole K = start_up->K;
    Sightings *sightings = &start_up->sightings;
    int count = 0;
    for (const Corner *corner = corners->items; corner < corners->items + corners->count;
         corner++) {
        if (!corner->alive) continue;
        Pixel middle = corner_at(corner, middle_age), last = corner_at(corner, corners->age);
        ray_put(&sightings->first, count, pinhole_ray(K, corner->first.u, corner->first.v));
        ray_put(&sightings->middle, count, pinhole_ray(K, middle.u, middle.v));
        ray_put(&sightings->last, count++, pinhole_ray(K, last.u, last.v));
    }
    sightings->count = count / 4 * 4, sightings->focal = pinhole_focal(K);
    return sightings;
}

static float last_parallax(const StartUp *start_up) {
    return start_up->parallax[start_up->corners.age % CORNER_HISTORY];
}

static void measure_parallax(StartUp *start_up) {
    const Sightings *sightings = list_sightings(start_up, start_up->corners.age);
    start_up->R_last_first = fit_rotation(start_up->kernels, sightings, start_up->R_last_first);
    rotation_errors(start_up->kernels, sightings, start_up->R_last_first, start_up->scratch);
    start_up->parallax[start_up->corners.age % CORNER_HISTORY] =
        quantile(start_up->scratch, sightings->count, 0.75f);
}

static void measure_rate(StartUp *start_up, Mat3 R_before_first, double time_s) {
    Vec3 step = so3_log(mat3_mul(start_up->R_last_first, mat3_transpose(R_before_first)));
    start_up->last_rate =
        vec3_scale(step, 1 / fmax(time_s - start_up->last_time_s, SHORTEST_STEP_S));
    start_up->last_time_s = time_s;
    if (start_up->corners.age == 1) start_up->first_rate = start_up->last_rate;
}

/* Of the remembered frame that is about half way, by parallax. */
static int middle_age(const StartUp *start_up, float parallax) {
    int age = start_up->corners.age - 1, oldest = max_int(age + 2 - CORNER_HISTORY, 1);
    while (age > oldest && start_up->parallax[age % CORNER_HISTORY] > 0.6f * parallax) age--;
    return age;
}

/* False when too few sightings fit the motion, or those that do could as well be a rotation. */
static bool triangulate_seeds(StartUp *start_up, const Sightings *sightings, Parallax *parallax) {
    const Pinhole K = start_up->K;
    Triangulations points;
    float unturned[MOST_SIGHTINGS];
    start_up->kernels->triangulate(&parallax->T_last_first, sightings, &points);
    rotation_errors(start_up->kernels, sightings, start_up->R_last_first, unturned);
    int count = 0, with_parallax = 0;
    for (int i = 0; i < sightings->count; i++) {
        if (!(points.misfit[i] < pow2(INLIER_PIXELS))) continue;
        Vec3 ray = ray_at(&sightings->first, i);
        float inverse_depth = start_up->scratch[count] = max_float(points.inverse_depth[i], 0);
        start_up->seeds[count++] =
            (Seed){(int)lrint(K.fx * ray.x + K.cx), (int)lrint(K.fy * ray.y + K.cy), inverse_depth};
        with_parallax += unturned[i] > ENOUGH_PARALLAX;
    }
    parallax->seed_count = count;
    parallax->median_inverse_depth = max_float(quantile(start_up->scratch, count, 0.5f),
                                               0.1f * quantile(start_up->scratch, count, 0.95f));
    return count >= max_float(FEWEST_CORNERS, FEWEST_INLIERS * sightings->count) &&
           with_parallax > 0.2f * count && parallax->median_inverse_depth > 0;
}

static float turn_pixels(const StartUp *start_up) {
    Vec3 turn = so3_log(start_up->R_last_first);
    return vec3_norm((Vec3){turn.x, turn.y, ROLL_SHARE * turn.z}) * pinhole_focal(start_up->K);
}

/* Too few corners are left, or a long turn has shown nothing and only raised the bar. Corners that
 * stand still for long are renewed too: they may be the airframe's, from before any view. */
static bool is_stale(const StartUp *start_up) {
    const Corners *corners = &start_up->corners;
    if (corners->alive < max_float(FEWEST_CORNERS, RENEW_BELOW * corners->proven)) return true;
    float parallax = last_parallax(start_up);
    if (corners->age >= CORNER_HISTORY && parallax < ENOUGH_PARALLAX / 6) return true;
    float doubt = LENS_ERROR * turn_pixels(start_up);
    return doubt > ENOUGH_PARALLAX / 4 && parallax < doubt / 2;
}

static float lean_pixels(const StartUp *start_up) {
    Vec3 change = vec3_sub(start_up->last_rate, start_up->first_rate);
    return LEAN_S * vec3_norm(change) * pinhole_focal(start_up->K);
}

static bool has_enough_parallax(const StartUp *start_up) {
    float doubt = LENS_ERROR * turn_pixels(start_up) + lean_pixels(start_up);
    return start_up->corners.age >= 2 && last_parallax(start_up) >= ENOUGH_PARALLAX + doubt;
}

bool start_up_is_promising(const StartUp *start_up) {
    return start_up->has_first && last_parallax(start_up) > ENOUGH_PARALLAX / 4;
}

bool start_up_solve(StartUp *start_up, const TurnPrior *turn, Parallax *found) {
    float parallax = last_parallax(start_up);
    const Sightings *sightings = list_sightings(start_up, middle_age(start_up, parallax));
    FirstMotion motion = find_first_motion(start_up->kernels, sightings, start_up->R_last_first,
                                           turn, &start_up->random);
    bool clear = motion.rival_cost > CLEAR_LEAD * motion.cost + 0.01 * sightings->count;
    if (!isfinite(motion.cost) || (!clear && parallax < AMPLE_PARALLAX)) return false;
    found->T_last_first = motion.T_last_first;
    return triangulate_seeds(start_up, sightings, found);
}

/* False when too few are left. */
static bool follow_corners(StartUp *start_up, const Pyramid *frame, double time_s) {
    Warp rotation = warp_from_pixels(start_up->K, (Se3){start_up->R_last_first, {0, 0, 0}});
    corners_follow(&start_up->corners, frame, &rotation);
    drop_fixed_corners(start_up);
    if (start_up->corners.alive < FEWEST_CORNERS) return false;
    Mat3 R_before_first = start_up->R_last_first;
    measure_parallax(start_up);
    measure_rate(start_up, R_before_first, time_s);
    return true;
}

bool start_up_follow(StartUp *start_up, const Pyramid *frame, double time_s) {
    return start_up->has_first && follow_corners(start_up, frame, time_s) &&
           has_enough_parallax(start_up);
}

edso_reason start_up_wait(StartUp *start_up, const Pyramid *frame, const View *view,
                          double time_s) {
    bool renew = !start_up->has_first || is_stale(start_up);
    return renew ? begin(start_up, frame, view, time_s) : EDSO_REASON_NO_PARALLAX;
}

void start_up_begin_review(StartUp *start_up, const View *first_view) {
    start_up->first_view = *first_view;
    start_up->review_parallax = REVIEW_GROWTH * last_parallax(start_up);
    start_up->review_frames = REVIEW_FRAMES;
    start_up->has_first = true;
}

bool start_up_review_is_due(StartUp *start_up, const Pyramid *frame, double time_s) {
    bool followed = follow_corners(start_up, frame, time_s);
    bool due = followed && last_parallax(start_up) > start_up->review_parallax &&
               has_enough_parallax(start_up);
    if (!followed || due || --start_up->review_frames == 0) start_up_forget(start_up);
    return due;
}

bool start_up_contradicts(StartUp *start_up, const View *tracked, const TurnPrior *turn,
                          Parallax *found) {
    Se3 T_last_first = se3_between(tracked->T_cam_world, start_up->first_view.T_cam_world);
    const Sightings *sightings =
        list_sightings(start_up, middle_age(start_up, last_parallax(start_up)));
    double cost = first_motion_cost(start_up->kernels, sightings, T_last_first);
    if (cost < FITS_WELL * sightings->count || !start_up_solve(start_up, turn, found)) return false;
    return vec3_dot(found->T_last_first.t, vec3_unit(T_last_first.t)) < OTHER_WAY &&
           cost >
               CLEARLY_WORSE * first_motion_cost(start_up->kernels, sightings, found->T_last_first);
}
