#include "aids/tracked_pose.h"

#include "math/matrix.h"

/* What the images' own noise leaves out: the lens, the depths, and errors that last from frame to
 * frame. In pixels, and as a share of the move. */
typedef struct {
    double pixels, move_share;
} Precision;
static const Precision OF_A_FRAME = {0.1, 0.005}, OF_A_KEYFRAME = {0.03, 0.001};
static const double TURN_SHARE = 0.001;
/* Errors of depth bend the map, by an angle of second order in the move. A long climb would
 * otherwise teach that angle to the gyro's bias, and tilt the world. */
static const double BEND = 0.1;
/* Of the map's unit, from one keyframe to the next: while depths are assumed, and while they are
 * being measured after any guess. The ground's depth counts as this share of a guess. */
static const double ASSUMED_ERROR = 0.5, GUESSED_DRIFT = 0.03, GROUND_ERROR = 0.2;
/* Of the map's unit, over a move as long as the scene is deep. */
static const double DRIFT_A_DEPTH = 0.005;
static const double FLEX_FRAMES = 2; /* for which a flexing mount keeps its angle */

static MapPose map_pose(const Filter *filter, Se3 T_anchor_map, const Sight *sight,
                        const Precision *precision, double factor) {
    const Reference *reference = sight->reference;
    MapPose pose = {.T_anchor_cam = se3_between(T_anchor_map, sight->T_cam_map)};
    double metres = filter_likely_scale(filter), to_anchor[6][6] = {{0}};
    ADD_BLOCK(to_anchor, PLACE, PLACE, T_anchor_map.R, metres);
    ADD_BLOCK(to_anchor, TURN, TURN, T_anchor_map.R, 1);
    matrix_transform(*pose.covariance, *to_anchor, *sight->health->covariance, 6, 6);

    /* Under a wide sky the median is far away, but it is the near points that show a move. */
    double nearness = max_float(reference->mean_inverse_depth, reference->scene_inverse_depth);
    /* All as angles in the image. A guess is not a measurement: it leaves the move that unsure,
     * and a narrow view takes some of that for a turn. */
    double move = vec3_norm(pose.T_anchor_cam.t) * nearness;
    double turn = vec3_norm(so3_log(pose.T_anchor_cam.R)),
           guessed = ASSUMED_ERROR * reference->assumed_share * move;
    double floor = pow2(precision->pixels / pinhole_focal(reference->K)) + pow2(TURN_SHARE * turn);
    double place = factor * (floor + pow2(precision->move_share * move)) + pow2(guessed);
    ADD_BLOCK(pose.covariance, PLACE, PLACE, mat3_identity(), place * pow2(metres / nearness));
    ADD_BLOCK(pose.covariance, TURN, TURN, mat3_identity(),
              factor * floor + pow2(ASSUMED_ERROR * guessed) + pow2(BEND * pow2(move)));
    return pose;
}

void let_map_drift(Filter *filter, const Reference *reference, const SightNoise *noise,
                   double step_s) {
    if (noise->factor <= 1) return;
    double angle = (noise->factor - 1) * pow2(OF_A_FRAME.pixels / pinhole_focal(reference->K)) *
                   step_s / ERRORS_LAST_S;
    MapPose slip = {.T_anchor_cam = se3_identity()};
    for (int i = TURN; i < 6; i++) slip.covariance[i][i] = angle;
    StateMatrix F;
    double G[STATES][6];
    filter_anchor_at(filter, &slip, F, G);
}

void add_roughness(const State *state, const SightNoise *noise, double R[6][6]) {
    double twist[6];
    vec3_store(twist + PLACE, state->velocity);
    vec3_store(twist + TURN, mat3_apply(&state->T_anchor_cam.R, noise->rate));
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) R[i][j] += noise->roughness.stamp * twist[i] * twist[j];
        R[i][i] += i < TURN ? 0 : FLEX_FRAMES * noise->roughness.flex;
    }
}

Measurement tracked_pose(const Filter *filter, Se3 T_anchor_map, const Sight *sight,
                         const SightNoise *noise) {
    MapPose pose = map_pose(filter, T_anchor_map, sight, &OF_A_FRAME, noise->factor);
    add_roughness(&filter->mean, noise, pose.covariance);
    const Se3 *seen = &pose.T_anchor_cam, *predicted = &filter->mean.T_anchor_cam;
    Measurement measured = {.rows = 6};
    vec3_store(measured.residual + PLACE,
               vec3_sub(vec3_scale(seen->t, filter->mean.scale), predicted->t));
    vec3_store(measured.residual + TURN, so3_log(mat3_mul(seen->R, mat3_transpose(predicted->R))));
    double by_scale[6] = {0};
    vec3_store(by_scale + PLACE, vec3_scale(seen->t, -1));
    for (int i = 0; i < 6; i++) {
        measured.H[i][i] = 1, measured.H[i][SCALE] = by_scale[i];
        for (int j = 0; j < 6; j++) measured.R[i][j] = pose.covariance[i][j];
    }
    return measured;
}

MapPose keyframe_pose(const Filter *filter, Se3 T_anchor_map, const Sight *sight,
                      const SightNoise *noise) {
    return map_pose(filter, T_anchor_map, sight, &OF_A_KEYFRAME, noise->factor);
}

/* A turn renews the points, as a move does. */
double scale_drift(const Sight *sight) {
    const Reference *reference = sight->reference;
    Se3 T = se3_between(reference->view.T_cam_world, sight->T_cam_map);
    double depths = vec3_norm(T.t) * reference->scene_inverse_depth + vec3_norm(so3_log(T.R)) / 2;
    double guessed = reference->guessed_share - (1 - GROUND_ERROR) * reference->grounded_share;
    return hypot(DRIFT_A_DEPTH * sqrt(depths),
                 fmax(ASSUMED_ERROR * pow2(reference->assumed_share), GUESSED_DRIFT * guessed));
}
