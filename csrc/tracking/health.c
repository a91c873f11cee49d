#include "tracking/health.h"

#include <string.h>

#include "math/cholesky.h"

/* The alignment takes its pixels as independent and their depths as exact. They are neither, and
 * this factor on its variance makes up for both. It is fitted to the true errors in simulation. */
static const double VARIANCE_INFLATION = 3;
/* Standard deviations of the accelerations that a prediction cannot know of. */
static const double DEPTHS_A_SECOND_SQUARED = 0.5, RADIANS_A_SECOND_SQUARED = 1;
static const double UNOBSERVED_VARIANCE = 1e6;
static const double PLENTY_OF_MATCHES = 200;
/* Under the first, noise makes up much of the information in the weakest direction. */
static const double EVEN_ENOUGH = 0.4, ILL_CONSTRAINED = 0.08;

bool is_ill_constrained(const Reference *reference) {
    return reference->evenness < ILL_CONSTRAINED;
}

/* Of the alignment's twist, with the brightness marginalised. */
static void twist_covariance(const Alignment *alignment, double covariance[6][6]) {
    double L[ALIGN_DIMENSION][ALIGN_DIMENSION];
    memcpy(L, alignment->information, sizeof L);
    int count = alignment->brightness_held ? 6 : ALIGN_DIMENSION;
    for (int i = 0; i < count; i++) L[i][i] = L[i][i] * (1 + 1e-5) + 1e-9;
    bool observed = cholesky_factor((double *)L, count, ALIGN_DIMENSION);
    double variance =
        VARIANCE_INFLATION * (alignment->energy + 0.1) / square(alignment->transfer.gain);
    for (int i = 0; i < 6; i++) {
        double column[ALIGN_DIMENSION] = {0};
        column[i] = observed ? variance : UNOBSERVED_VARIANCE;
        if (observed) cholesky_solve((double *)L, count, ALIGN_DIMENSION, column);
        memcpy(covariance[i], column, sizeof covariance[i]);
    }
}

Health health_of_alignment(const Alignment *alignment, const Reference *reference) {
    /* From the reference's frame to the camera's centre and the world's axes. */
    Mat3 R_world_reference = mat3_transpose(reference->view.T_cam_world.R);
    Vec3 lever = mat3_apply(&R_world_reference, se3_inverse(alignment->T_frame_reference).t);
    double A[6][6], C[6][6], AC[6][6] = {{0}};
    se3_adjoint((Se3){R_world_reference, vec3_scale(lever, -1)}, A);
    twist_covariance(alignment, C);
    Health health = {0};
    double held = clamp(reference->evenness / EVEN_ENOUGH, ILL_CONSTRAINED, 1);
    for (int i = 0; i < 36; i++) C[i / 6][i % 6] /= held * held;
    for (int i = 0; i < 36; i++)
        for (int k = 0; k < 6; k++) AC[i / 6][i % 6] += A[i / 6][k] * C[k][i % 6];
    for (int i = 0; i < 6; i++)
        for (int j = 0; j <= i; j++) {
            for (int k = 0; k < 6; k++) health.covariance[i][j] += AC[i][k] * A[j][k];
            health.covariance[j][i] = health.covariance[i][j];
        }

    double fit = clamp((alignment_match(alignment) - 0.2f) / 0.65f, 0, 1);
    double support = sqrt(fmin(alignment->matched / PLENTY_OF_MATCHES, 1));
    health.quality = max_int((int)(100 * fit * support * held), 1);
    return health;
}

void health_describe(const Health *tracked, const Motion *motion, double time_s,
                     float scene_inverse_depth, edso_pose *pose) {
    double elapsed_s = time_s - motion->time_s, moving = motion_is_fresh(motion, time_s);
    Se3 T_world_cam = se3_inverse(motion_predict(motion, time_s));
    vec3_store(pose->position, T_world_cam.t);
    so3_to_quaternion(T_world_cam.R, pose->orientation);
    /* The twist moves the world past the camera, so the camera moves the other way. */
    Vec3 velocity = vec3_scale(vec3_load(motion->smoothed), -moving);
    vec3_store(pose->linear_velocity, mat3_apply(&T_world_cam.R, velocity));
    vec3_store(pose->angular_velocity, vec3_scale(vec3_load(motion->smoothed + 3), -moving));
    pose->quality = elapsed_s == 0 ? tracked->quality : 0;
    memcpy(pose->covariance, tracked->covariance, sizeof pose->covariance);
    /* The velocity is itself a few frames old, hence the head start. */
    double reach = elapsed_s * (elapsed_s + 0.2) / 2;
    for (int i = 0; i < 6; i++) {
        double deviation = i < 3 ? DEPTHS_A_SECOND_SQUARED * reach / scene_inverse_depth
                                 : fmin(RADIANS_A_SECOND_SQUARED * reach, 3.14);
        pose->covariance[7 * i] += deviation * deviation;
    }
}
