#include "mapping/ground.h"

#include "mapping/neighbours.h"
#include "tracking/plane.h"

static const double OPEN_SHARE = 0.75;

void ground_fit(Ground *ground, const Window *window, Vec3 down) {
    Neighbours measured;
    neighbours_gather(&measured, window, window_newest(window));
    if (measured.count < MOST_NEIGHBOURS / 3) return;
    PlanePoints points;
    points.count = measured.count;
    for (int i = 0; i < points.count; i++) {
        points.rays[i] = pinhole_ray(window->K, measured.u[i], measured.v[i]);
        points.inverse_depths[i] = measured.inverse_depth[i];
    }
    Vec3 plane;
    int count = plane_of_ground(&points, down, &plane), far = 0;
    double tolerance = ON_PLANE * vec3_norm(plane);
    for (int i = 0; i < points.count; i++)
        far += vec3_dot(plane, points.rays[i]) < -tolerance && points.inverse_depths[i] < tolerance;
    ground->open = count && count + far > OPEN_SHARE * points.count;
    ground->has_sky = far >= FEWEST_PLANE_POINTS / 2;
    if (!count) return;
    Se3 T_world_cam = se3_inverse(window->slot[window_newest(window)].view.T_cam_world);
    ground->known = true;
    ground->down = mat3_apply(&T_world_cam.R, vec3_unit(plane));
    ground->level = vec3_dot(ground->down, T_world_cam.t) + 1 / vec3_norm(plane);
}

Vec3 ground_from(const Ground *ground, Se3 T_cam_world) {
    double height = ground->level - vec3_dot(ground->down, se3_inverse(T_cam_world).t);
    if (!ground->known || !(height > 0)) return (Vec3){0, 0, 0};
    return vec3_scale(mat3_apply(&T_cam_world.R, ground->down), 1 / height);
}
