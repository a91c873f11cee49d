#include "estimator/report.h"

#include <string.h>

#include "output/metres.h"

/* From rest to the first map, the corners show that the camera has barely moved. */
static const double LIFTING_OFF_M = 0.1;
static const int RESTING_QUALITY = 100;

static Filter known_of(const Fusion *f) {
    Filter spare;
    return filter_in_metres(course_filter(&f->course, &spare));
}

/* Whether the camera has told the filter of the last frames. */
static bool is_seen(const Fusion *f) {
    return f->unseen_s < NOTICE_S && (fusion_is_at_rest(f) || course_is_in_map(&f->course));
}

static void set_state(const Fusion *f, edso_pose *pose) {
    if (fusion_is_at_rest(f)) {
        pose->state = EDSO_TRACKING, pose->reason = EDSO_REASON_NONE;
        pose->quality = RESTING_QUALITY;
    } else if (pose->state != EDSO_TRACKING) {
        bool lifting_off = pose->reason == EDSO_REASON_NO_PARALLAX &&
                           f->published.uncertainty.place < LIFTING_OFF_M;
        pose->state = lifting_off ? EDSO_TRACKING : EDSO_COASTING;
        pose->quality = lifting_off * RESTING_QUALITY / 2;
    } else if (f->dispute.blame == BLAME_CAMERA && f->unseen_s > 0) {
        pose->state = EDSO_COASTING, pose->reason = EDSO_REASON_IMPLAUSIBLE, pose->quality = 0;
    }
}

/* On the camera's axes: the gyro's, or the camera's own while the IMU is silent. */
static Vec3 rate_of_turn(const Fusion *f, const edso_pose *pose) {
    if (fusion_is_at_rest(f)) return (Vec3){0, 0, 0};
    bool heard = f->imu.heard && f->imu.now.rate_flaws.frozen_s < LONGEST_USUAL_STEP_S;
    return heard ? f->imu.sight_noise.rate : vec3_load(pose->angular_velocity);
}

void report_pose(Fusion *f, edso_pose *pose) {
    if (!f->course.anchor) {
        f->claim.holds = false;
        return;
    }
    World *world = &f->course.world;
    Filter known = known_of(f);
    if (fusion_is_at_rest(f))
        known.mean.T_anchor_cam = se3_identity(), known.mean.velocity = (Vec3){0, 0, 0};
    world_level(world, known.mean.gravity);
    world_pass(world, known.mean.scale, f->step_s);
    /* A claim begins at the origin, or where the last one ended. */
    if (!f->claim.holds) world_go_on_from(world, &known.mean, f->published.T_world_cam.t);

    Vec3 rate = rate_of_turn(f, pose);
    double roughness[6][6] = {{0}};
    add_roughness(&known.mean, &f->imu.sight_noise, roughness);
    Published published = publish(world, &known, rate, roughness, f->dispute.doubt);
    /* While the IMU alone carries the pose, a claim needs no scale to go on, but cannot begin. */
    published.uncertainty.scale = is_seen(f) ? filter_scale_deviation(&known) : !f->claim.holds;
    claim_judge(&f->claim, &published.uncertainty, published.velocity, is_seen(f) * published.path,
                f->step_s);
    if (!f->claim.holds) return;
    f->published = published;
    vec3_store(pose->position, published.T_world_cam.t);
    so3_to_quaternion(published.T_world_cam.R, pose->orientation);
    vec3_store(pose->linear_velocity, published.velocity);
    vec3_store(pose->angular_velocity, rate);
    memcpy(pose->covariance, published.pose_covariance, sizeof pose->covariance);
    set_state(f, pose);
    pose->metric = pose->levelled = true;
}

bool report_points(const Fusion *f, edso_point *points, int count) {
    const Course *course = &f->course;
    if (!f->claim.holds) return true;
    Filter known = known_of(f);
    if (!course_is_in_map(course) || filter_scale_deviation(&known) == 1) return false;
    double scale = known.mean.scale;
    Se3 T_world_anchor = world_anchor(&course->world, scale);
    for (edso_point *point = points; point < points + count; point++) {
        float *p = point->position;
        Vec3 in_anchor = se3_apply(&course->T_anchor_map, (Vec3){p[0], p[1], p[2]});
        Vec3 in_world = se3_apply(&T_world_anchor, vec3_scale(in_anchor, scale));
        p[0] = in_world.x, p[1] = in_world.y, p[2] = in_world.z;
        point->inverse_depth /= scale;
    }
    return true;
}

static edso_imu_state state_of(const Fusion *f, const CameraWatch *camera) {
    const Filter *filter = &f->course.filter;
    double offset_s = filter->mean.errors.time_offset_s;
    if (!f->course.anchor ||
        readings_distance_s(&f->imu.readings, filter->time_ns, offset_s) > NOTICE_S)
        return EDSO_IMU_NO_READINGS;
    if (f->claim.holds) return is_seen(f) ? EDSO_IMU_READY : EDSO_IMU_NEEDS_MAP;
    if (f->dispute.blame >= BLAME_CAMERA || f->dispute.doubt >= UNKNOWN_SPEED || camera->stuck)
        return EDSO_IMU_DISAGREES;
    return is_seen(f) ? EDSO_IMU_NEEDS_ACCELERATION : EDSO_IMU_NEEDS_MAP;
}

edso_imu_status report_status(const Fusion *f, const CameraWatch *camera) {
    const Readings *readings = &f->imu.readings;
    Filter known = f->course.anchor ? known_of(f) : f->course.filter;
    edso_imu_status status = {
        .state = state_of(f, camera),
        .at_rest = f->claim.holds && is_seen(f) && camera_is_still(camera),
        .scale_deviation = f->claim.holds || is_seen(f) ? filter_scale_deviation(&known) : 1,
        .time_offset_s = known.mean.errors.time_offset_s,
        .time_offset_deviation_s = sqrt(filter_variance(&known, TIME_OFFSET, 1)),
        .mounting_deviation = sqrt(filter_variance(&known, MOUNTING, 3)),
        .vibration = sqrt(readings->accel.spread),
        .readings = readings->taken,
        .rejected = readings->rejected,
        .gaps = readings->gaps,
        .clipped = readings->clipped,
    };
    vec3_store(status.gyro_bias, known.mean.errors.gyro_bias);
    vec3_store(status.accel_bias, known.mean.errors.accel_bias);
    se3_store(status.T_cam_imu, known.mean.T_cam_imu);
    return status;
}
