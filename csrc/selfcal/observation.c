#include "selfcal/observation.h"

View view_moved(View view, const View *anchor, const double step[BLOCK]) {
    Se3 T_cam_anchor = se3_mul(se3_between(view.T_cam_world, anchor->T_cam_world), se3_exp(step));
    view.T_cam_world = se3_normalised(se3_mul(T_cam_anchor, anchor->T_cam_world));
    double gain = exp(view.log_gain - anchor->log_gain);
    view.offset += gain * (step[OFFSET] + expm1(step[LOG_GAIN]) * anchor->offset);
    view.log_gain += step[LOG_GAIN];
    return view;
}

Viewpoint viewpoint_of(const Window *window, const View *anchor, int host, int target) {
    const View *from = &window->slot[host].view, *to = &window->slot[target].view;
    Se3 T = se3_between(to->T_cam_world, from->T_cam_world);
    Se3 T_target_anchor = se3_between(to->T_cam_world, anchor->T_cam_world);
    Vec3 place = se3_inverse(T_target_anchor).t;
    Viewpoint viewpoint = {
        .warp = warp_from_pixels(window->K, T),
        .transfer = view_transfer(to, from),
        .t = {T.t.x, T.t.y, T.t.z},
        .target_place = {place.x, place.y, place.z},
        .from_anchor = view_transfer(to, anchor),
        .fx = window->K.fx,
        .fy = window->K.fy,
        .cx = window->K.cx,
        .cy = window->K.cy,
    };
    for (int i = 0; i < 9; i++) {
        viewpoint.R[i / 3][i % 3] = T.R.m[i / 3][i % 3];
        viewpoint.R_anchor[i / 3][i % 3] = T_target_anchor.R.m[i / 3][i % 3];
    }
    return viewpoint;
}

static float dot_column(const float row[3], const float matrix[3][3], int column) {
    return row[0] * matrix[0][column] + row[1] * matrix[1][column] + row[2] * matrix[2][column];
}

/* For one coordinate of the target's pixel. `by_ray` is its derivative by the point in the target's
 * frame, and `ray` is that point in the anchor's. Both are scaled by the host's inverse depth. */
static inline void differentiate_pixel(const Viewpoint *view, const float by_ray[3],
                                       const float ray[3], float inverse_depth, const Spot *host,
                                       const float target_flow[LENS_TERMS], float J[VARIABLES]) {
    float by_host_u = dot_column(by_ray, view->R, 0) / view->fx;
    float by_host_v = dot_column(by_ray, view->R, 1) / view->fy;
    for (int i = 0; i < LENS_TERMS; i++)
        J[BY_LENS + i] = by_host_u * host->flow_u[i] + by_host_v * host->flow_v[i] - target_flow[i];
    J[BY_DEPTH] = by_ray[0] * view->t[0] + by_ray[1] * view->t[1] + by_ray[2] * view->t[2];
    float g[3];
    for (int i = 0; i < 3; i++) g[i] = dot_column(by_ray, view->R_anchor, i);
    for (int i = 0; i < 3; i++) {
        J[BY_VIEW + i] = inverse_depth * g[i];
        J[BY_VIEW + 3 + i] = ray[(i + 1) % 3] * g[(i + 2) % 3] - ray[(i + 2) % 3] * g[(i + 1) % 3];
    }
}

static void differentiate_light(const Viewpoint *view, const End *host, const End *target,
                                float brightness, float J[VARIABLES]) {
    float gain = view->transfer.gain, carried = brightness - view->transfer.offset;
    J[BY_VIEW + LOG_GAIN] = view->from_anchor.offset - brightness;
    J[BY_VIEW + OFFSET] = -view->from_anchor.gain;
    for (int i = 0; i < SHADE_TERMS; i++)
        J[BY_SHADE + i] = brightness * target->spot.shade[i] - carried * host->spot.shade[i];
    float host_white = gain * host->white;
    float there = carried / host_white, here = brightness / target->white;
    J[BY_LIFT] = target->white * tone_by_lift(here) - host_white * tone_by_lift(there);
    J[BY_BEND] = target->white * tone_by_bend(here) - host_white * tone_by_bend(there);
}

void observation_differentiate(const Viewpoint *view, const Point *point, const End *host,
                               const End *target, float brightness, Derivatives *J) {
    float x = (point->patch.u - view->cx) / view->fx, y = (point->patch.v - view->cy) / view->fy;
    float d = point->inverse_depth, p[3], ray[3];
    for (int i = 0; i < 3; i++)
        p[i] = view->R[i][0] * x + view->R[i][1] * y + view->R[i][2] + view->t[i] * d;
    for (int i = 0; i < 3; i++)
        ray[i] = dot_column(p, view->R_anchor, i) + view->target_place[i] * d;
    float inverse_z = 1 / p[2], fx = view->fx * inverse_z, fy = view->fy * inverse_z;
    const float u_by_ray[3] = {fx, 0, -fx * p[0] * inverse_z};
    const float v_by_ray[3] = {0, fy, -fy * p[1] * inverse_z};
    *J = (Derivatives){0};
    differentiate_pixel(view, u_by_ray, ray, d, &host->spot, target->spot.flow_u, J->u);
    differentiate_pixel(view, v_by_ray, ray, d, &host->spot, target->spot.flow_v, J->v);
    differentiate_light(view, host, target, brightness, J->light);
}
