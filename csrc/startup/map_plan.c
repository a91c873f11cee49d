#include "startup/map_plan.h"

/* The first map's scene is one unit away. A later one takes the old speed where that is fresh and
 * plausible, and otherwise a like scene depth. */
static double choose_baseline(const Parallax *parallax, double first_time_s, double time_s,
                              const Heritage *heritage) {
    if (!heritage) return parallax->median_inverse_depth;
    /* Bounded, or the scale would wander out of range over thousands of restarts. */
    double by_depth =
        parallax->median_inverse_depth / clamp(heritage->scene_inverse_depth, 1e-3f, 1e3f);
    const Motion *motion = heritage->motion;
    double by_speed = vec3_norm(vec3_load(motion->smoothed)) * (time_s - first_time_s);
    bool fresh = motion->time_s < first_time_s && motion_is_fresh(motion, time_s);
    return fresh && fabs(log(by_speed / by_depth)) < log(2) ? by_speed : by_depth;
}

/* By the exposures, unless they are unknown or the images contradict them. */
static View second_brightness(const StartUp *start_up, const View *first, const Pyramid *frame,
                              double exposure_us) {
    View second = view_exposed_for(first, exposure_us);
    double seen =
        log((pyramid_brightness(frame).mean + 1) / (pyramid_brightness(&start_up->first).mean + 1));
    second.brightness_held &= start_up->response_known && fabs(seen - second.log_gain) < 0.3;
    if (!second.brightness_held) second.log_gain = seen;
    return second;
}

MapStart plan_map(StartUp *start_up, const Parallax *parallax, Pyramid *frame, double exposure_us,
                  double time_s, const Heritage *heritage) {
    double baseline = choose_baseline(parallax, start_up->first_time_s, time_s, heritage);
    Se3 T_second_first = {parallax->T_last_first.R, vec3_scale(parallax->T_last_first.t, baseline)};
    for (int i = 0; i < parallax->seed_count; i++) start_up->seeds[i].inverse_depth /= baseline;

    View first = {
        .T_cam_world = heritage ? se3_normalised(start_up->first_view.T_cam_world)
                                : se3_inverse(T_second_first),
        .exposure_us = start_up->first_view.exposure_us,
        .brightness_held = true,
    };
    View second = second_brightness(start_up, &first, frame, exposure_us);
    second.T_cam_world = se3_mul(T_second_first, first.T_cam_world);
    return (MapStart){
        .pyramid = {&start_up->first, frame},
        .view = {first, second},
        .seeds = start_up->seeds,
        .seed_count = parallax->seed_count,
        .scene_inverse_depth = parallax->median_inverse_depth / baseline,
    };
}
