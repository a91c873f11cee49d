#include "fusion/sight.h"

#include "math/matrix.h"

/* What the images' own noise leaves out: the lens, the depths, and errors that last from frame to
 * frame. Too little would also let that noise pass for motion, and shrink the scale. */
static const double FRAME_PIXELS = 0.15;
static const double KEYFRAME_PIXELS = 0.03;
static const double FRAME_MOVE_SHARE = 0.01;
static const double KEYFRAME_MOVE_SHARE = 0.001;
static const double TURN_SHARE = 0.001;
/* A narrow view confuses moves with turns: by this share of a turn's error, and, on assumed depths,
 * of the move itself. */
static const double TURN_AS_MOVE = 0.5, MOVE_AS_TURN = 0.3;
/* Of the map's unit: over a move as long as the scene is deep, and from one keyframe to the next
 * while depths are assumed, or are being measured after they were. */
static const double DRIFT_A_DEPTH = 0.005, ASSUMED_DRIFT = 0.5, GUESSED_DRIFT = 0.05;
static const double DEPTHS_A_RADIAN = 0.5; /* a turn renews the points, as a move does */

static Fix fix_of(const Sight *sight, Se3 T_anchor_map, double pixels, double move_share) {
    const Reference *reference = sight->reference;
    Fix fix = {.T_anchor_cam = se3_between(T_anchor_map, sight->T_cam_map)};
    double to_anchor[6][6] = {{0}};
    ADD_BLOCK(to_anchor, PLACE, PLACE, T_anchor_map.R, 1);
    ADD_BLOCK(to_anchor, TURN, TURN, T_anchor_map.R, 1);
    matrix_transform(*fix.covariance, *to_anchor, *sight->health->covariance, 6, 6);

    /* All as angles in the image. */
    double floor = pixels / pinhole_focal(reference->K), assumed = reference->assumed_share;
    double move = vec3_norm(fix.T_anchor_cam.t) * reference->scene_inverse_depth;
    double move_error = (move_share + ASSUMED_DRIFT * assumed) * move;
    double turn_error = TURN_SHARE * vec3_norm(so3_log(fix.T_anchor_cam.R));
    double place = pow2(floor) + pow2(move_error) + pow2(TURN_AS_MOVE * turn_error);
    double turn = pow2(floor) + pow2(turn_error) + pow2(MOVE_AS_TURN * assumed * move);
    ADD_BLOCK(fix.covariance, PLACE, PLACE, mat3_identity(),
              place / pow2(reference->scene_inverse_depth));
    ADD_BLOCK(fix.covariance, TURN, TURN, mat3_identity(), turn);
    return fix;
}

Fix sight_as_frame(const Sight *sight, Se3 T_anchor_map) {
    return fix_of(sight, T_anchor_map, FRAME_PIXELS, FRAME_MOVE_SHARE);
}

Fix sight_as_keyframe(const Sight *sight, Se3 T_anchor_map) {
    return fix_of(sight, T_anchor_map, KEYFRAME_PIXELS, KEYFRAME_MOVE_SHARE);
}

double sight_scale_drift(const Sight *sight) {
    const Reference *reference = sight->reference;
    Se3 T = se3_between(reference->view.T_cam_world, sight->T_cam_map);
    double depths =
        vec3_norm(T.t) * reference->scene_inverse_depth + DEPTHS_A_RADIAN * vec3_norm(so3_log(T.R));
    return hypot(DRIFT_A_DEPTH * sqrt(depths), fmax(ASSUMED_DRIFT * reference->assumed_share,
                                                    GUESSED_DRIFT * reference->guessed_share));
}
