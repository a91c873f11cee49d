#include "estimator/guidance.h"

#include "filter/predict.h"

/* The deviation under which the IMU's prediction is better than the last velocity's. */
static const double USEFUL_TURN = 0.02;
/* Standard deviations: of the last velocity's guess, and of where the map puts a true pose. */
static const double GUESSED_PIXELS = 3, MAP_PIXELS = 0.2;
static const double FAR_NEARER = 4; /* than the scene was, as a factor */
static const double SAME_WAY = 0.7; /* a cosine */
static const double STANDING_DEPTH_M = 1.5;

static bool is_believed(const Fusion *f) { return f->step_s && f->dispute.blame != BLAME_FILTER; }

bool guide_pose(const Fusion *f, const Reference *reference, Se3 T_guess_map, PosePrior *prior) {
    const Course *course = &f->course;
    const Filter *filter = &course->filter;
    double rough[6][6] = {{0}};
    add_roughness(&filter->mean, &f->imu.sight_noise, rough);
    double turn_variance =
        (filter_variance(filter, TURN, 3) + rough[3][3] + rough[4][4] + rough[5][5]) / 3;
    if (!is_believed(f) || !course_is_in_map(course) || turn_variance > pow2(USEFUL_TURN))
        return false;
    double pixel = 1 / pinhole_focal(reference->K), scene = reference->scene_inverse_depth;
    double place_variance = pow2(GUESSED_PIXELS * pixel / scene), scale = filter->mean.scale;
    Se3 T_anchor_cam = {filter->mean.T_anchor_cam.R,
                        se3_between(course->T_anchor_map, T_guess_map).t};
    if (filter_scale_deviation(filter) < SURE_SCALE) {
        T_anchor_cam.t = vec3_scale(filter->mean.T_anchor_cam.t, 1 / scale);
        place_variance = filter_map_place_variance(filter) / 3 +
                         (rough[0][0] + rough[1][1] + rough[2][2]) / pow2(scale);
    }
    Se3 T_reference_anchor = se3_between(reference->view.T_cam_world, course->T_anchor_map);
    *prior = (PosePrior){se3_normalised(se3_inverse(se3_mul(T_reference_anchor, T_anchor_cam))),
                         place_variance + pow2(MAP_PIXELS * pixel / scene),
                         turn_variance + pow2(MAP_PIXELS * pixel)};
    return true;
}

bool guide_rate(const Fusion *f, Vec3 *rate) {
    if (!is_believed(f) || !f->imu.heard || f->imu.now.rate_flaws.frozen_s > 0) return false;
    *rate = vec3_scale(f->imu.sight_noise.rate, -1);
    return true;
}

bool guide_turn_since(const Fusion *f, double earlier_s, Mat3 *R_now_then, double *variance) {
    if (!is_believed(f)) return false;
    Filter filter = f->course.filter;
    int64_t now_ns = filter.time_ns;
    if (f->rested_ns) earlier_s = fmin(earlier_s, seconds_between(f->rested_ns, now_ns));
    if (!(earlier_s > 0 && earlier_s < STRETCH_S)) return false;
    StateMatrix F;
    filter_anchor_here(&filter, F);
    int64_t then_ns = (int64_t)((uint64_t)now_ns - (uint64_t)(1e9 * earlier_s));
    filter_predict(&filter, inertial_sums(&f->imu, &filter.mean, then_ns, now_ns), F);
    *R_now_then = mat3_transpose(filter.mean.T_anchor_cam.R);
    *variance = filter_variance(&filter, TURN, 3) / 3 + 2 * f->imu.sight_noise.roughness.flex;
    return true;
}

/* At the most that the vehicle's speed can be, the scene would have to be far nearer than it was.
 */
bool scene_is_moving(const Fusion *f, double depths_a_second) {
    const Filter *filter = &f->course.filter;
    double speed = vec3_norm(filter->mean.velocity),
           doubt = sqrt(filter_variance(filter, VELOCITY, 3));
    /* Before any scene is known, only a vehicle that may be standing can tell. */
    double depth_m = f->depth_m ? f->depth_m : speed < doubt ? STANDING_DEPTH_M : 0;
    return is_believed(f) && depths_a_second * depth_m > FAR_NEARER * (speed + doubt);
}

bool heading_is_wrong(const Fusion *f, Vec3 travel) {
    const Filter *filter = &f->course.filter;
    Vec3 velocity = mat3_unapply(&filter->mean.T_anchor_cam.R, filter->mean.velocity);
    double doubt = sqrt(filter_variance(filter, VELOCITY, 3));
    return is_believed(f) && f->unseen_s < STRETCH_S && vec3_norm(velocity) > FAR_NEARER * doubt &&
           vec3_dot(vec3_unit(velocity), travel) < SAME_WAY;
}
