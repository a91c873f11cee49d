#include "aids/range.h"

/* Of the cone round the beam whose points are its surface. */
static const double SPOT_COSINE = 0.97;
static const double FLAT_SHARE = 0.85, LEAST_FACING = 0.7;
static const float MOST_ASSUMED = 0.1f;
/* Standard deviations: of a reading, of its time, and of a surface's distance as a share of it. */
static const double NOISE_M = 0.02, STAMP_S = 0.03, SURFACE_ERROR = 0.02;

static Vec3 velocity_of(const State *state) {
    return mat3_unapply(&state->T_anchor_cam.R, state->velocity);
}

Beam range_beam(const edso_range_finder *finder, const State *state, Vec3 rate, double earlier_s) {
    Vec3 direction = mat3_apply(&state->T_cam_imu.R, vec3_load(finder->direction));
    if (vec3_norm(direction) == 0) {
        direction = mat3_apply(&state->T_cam_imu.R, (Vec3){0, 0, 1});
        direction = vec3_scale(direction, vec3_dot(direction, state_down(state)) < 0 ? -1 : 1);
    }
    Vec3 origin = se3_apply(&state->T_cam_imu, vec3_load(finder->position));
    return (Beam){vec3_step(origin, velocity_of(state), -earlier_s),
                  vec3_unit(vec3_step(direction, vec3_cross(rate, direction), -earlier_s))};
}

/* Every `stride`th of the reference's points that lie within the cone, as the camera sees them. */
static void gather(PlanePoints *points, const Sight *sight, Vec3 axis, double cosine, int stride) {
    const Reference *reference = sight->reference;
    points->count = 0;
    for (int i = 0; i < reference->point_count && points->count < MOST_PLANE_POINTS; i += stride) {
        const float *p = reference->points[i].position;
        Vec3 seen = se3_apply(&sight->T_cam_map, (Vec3){p[0], p[1], p[2]});
        double along = vec3_dot(seen, axis);
        if (!(seen.z > 0 && along > 0 && pow2(along) > pow2(cosine) * vec3_dot(seen, seen)))
            continue;
        points->rays[points->count] = vec3_scale(seen, 1 / seen.z);
        points->inverse_depths[points->count++] = 1 / seen.z;
    }
}

bool range_surface(const Sight *sight, const State *state, Vec3 direction, Vec3 *plane) {
    const Reference *reference = sight->reference;
    if (reference->assumed_share > MOST_ASSUMED) return false;
    const Vec3 down = state_down(state);
    const int stride = 1 + reference->point_count / (4 * MOST_PLANE_POINTS);
    PlanePoints points;
    points.count = 0;
    if (direction.z > LEAST_FACING) gather(&points, sight, direction, SPOT_COSINE, stride);
    bool in_view = points.count >= FEWEST_PLANE_POINTS;
    if (!in_view) gather(&points, sight, down, 0, 2 * stride);
    int count = plane_of_ground(&points, down, plane);
    return count > in_view * FLAT_SHARE * points.count &&
           vec3_dot(vec3_unit(*plane), direction) > LEAST_FACING;
}

Estimate range_scale(const Beam *beam, Vec3 plane, double metres, const State *state) {
    double scale = vec3_dot(plane, vec3_step(beam->origin, beam->direction, metres));
    return (Estimate){scale, pow2(NOISE_M) * vec3_dot(plane, plane) + pow2(SURFACE_ERROR * scale) +
                                 pow2(STAMP_S * vec3_dot(plane, velocity_of(state)))};
}

Measurement scale_measurement(const Filter *filter, Estimate scale) {
    return (Measurement){
        1, {scale.value - filter->mean.scale}, {{[SCALE] = 1}}, {{scale.variance}}};
}
