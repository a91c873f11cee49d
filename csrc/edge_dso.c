/* The public functions: they check their arguments, and own the memory. */
#include "edge_dso.h"

#include <string.h>

#include "estimator/estimator.h"
#include "estimator/faults.h"
#include "estimator/report.h"
#include "selfcal/retable.h"

struct edso_odometry {
    Arena arena;
    Rectifier rectifier;
    Retabler retabler;
    Estimator estimator;
};

static bool is_within(double value, double low, double high) {
    return value >= low && value <= high;
}

static bool response_is_valid(const float *table, int levels) {
    if (levels < 2 || levels > 65536) return false;
    for (int i = 0; i < levels; i++)
        if (!isfinite(table[i])) return false;
    return table[levels - 1] > 0 && table[levels - 1] > table[0];
}

static bool camera_is_valid(const edso_camera *c) {
    return is_within(c->input_width, 32, 8192) && is_within(c->input_height, 32, 8192) &&
           is_within(c->width, 64, 2048) && is_within(c->height, 64, 2048) &&
           is_within(c->fx, 1, 1e6) && is_within(c->fy, 1, 1e6) && is_within(c->cx, -1e5, 1e5) &&
           is_within(c->cy, -1e5, 1e5) && c->remap_xy &&
           (!c->inverse_response || response_is_valid(c->inverse_response, c->response_levels));
}

static edso_settings with_defaults(const edso_settings *given) {
    edso_settings settings = given ? *given : (edso_settings){0};
    if (!settings.points) settings.points = 800;
    if (!settings.keyframes) settings.keyframes = 6;
    if (!settings.iterations) settings.iterations = 4;
    if (!settings.threads) settings.threads = 1;
    return settings;
}

static bool imu_is_valid(const edso_imu *imu) {
    Se3 T = se3_load(imu->T_cam_imu), nearest = se3_normalised(T);
    for (int i = 0; i < 9; i++)
        if (!is_within(T.R.m[i / 3][i % 3] - nearest.R.m[i / 3][i % 3], -0.02, 0.02)) return false;
    return is_within(vec3_norm(T.t), 0, 100) && is_within(imu->time_offset_s, -1, 1) &&
           is_within(imu->gyro_noise, 0, 100) && is_within(imu->accel_noise, 0, 100) &&
           is_within(imu->gyro_walk, 0, 100) && is_within(imu->accel_walk, 0, 100);
}

static bool settings_are_valid(const edso_settings *s) {
    return is_within(s->points, 100, 20000) && is_within(s->keyframes, 3, MAX_SLOTS - 1) &&
           is_within(s->iterations, 1, 20) && is_within(s->threads, 1, 2) &&
           (!s->imu || imu_is_valid(s->imu));
}

edso_result edso_create(const edso_camera *camera, const edso_settings *given,
                        edso_odometry **odometry) {
    if (!odometry) return EDSO_BAD_ARGUMENT;
    *odometry = NULL;
    edso_settings settings = with_defaults(given);
    if (!camera || !camera_is_valid(camera) || !settings_are_valid(&settings))
        return EDSO_BAD_ARGUMENT;

    Arena arena = {0};
    edso_odometry *created = ARENA_NEW(&arena, edso_odometry, 1);
    if (created) rectifier_init(&created->rectifier, &arena, camera, !settings.force_scalar);
    if (!arena.failed) retabler_init(&created->retabler, &arena, camera, &created->rectifier.table);
    if (!created || !estimator_init(&created->estimator, &arena, camera, &settings)) {
        arena_free(&arena);
        return EDSO_NO_RESOURCES;
    }
    created->arena = arena;
    *odometry = created;
    return EDSO_OK;
}

void edso_destroy(edso_odometry *odometry) {
    if (!odometry) return;
    estimator_stop(&odometry->estimator);
    Arena arena = odometry->arena; /* which holds the odometry itself */
    arena_free(&arena);
}

static bool frame_is_valid(const edso_frame *frame, int width) {
    if (!frame->pixels || (frame->bits != 8 && frame->bits != 16)) return false;
    size_t bytes = (size_t)frame->bits / 8;
    return frame->stride >= width * bytes && frame->stride % bytes == 0 &&
           (uintptr_t)frame->pixels % bytes == 0;
}

static void recalibrate(edso_odometry *odometry) {
    Estimator *estimator = &odometry->estimator;
    const Change *change = estimator_recalibrate(estimator);
    if (!change) return;
    retable(&odometry->retabler, change, estimator->frame.pyramid.level[0].height,
            &odometry->rectifier);
    stopwatch_lap(&estimator->watch, EDSO_STAGE_SELF_CALIBRATE);
}

/* Gives the pyramid that the frame is to be rectified into. */
static Pyramid *begin_frame(edso_odometry *odometry) {
    stopwatch_start(&odometry->estimator.watch);
    recalibrate(odometry);
    return &odometry->estimator.frame.pyramid;
}

static edso_pose end_frame(Estimator *estimator, int64_t time_ns, double exposure_us) {
    stopwatch_lap(&estimator->watch, EDSO_STAGE_RECTIFY);
    return estimator_step(estimator, time_ns, is_within(exposure_us, 1e-3, 1e9) ? exposure_us : 0);
}

edso_result edso_process(edso_odometry *odometry, const edso_frame *frame, edso_pose *pose) {
    if (!odometry || !frame || !pose || !frame_is_valid(frame, odometry->rectifier.input_width))
        return EDSO_BAD_ARGUMENT;
    rectifier_run(&odometry->rectifier, frame, begin_frame(odometry));
    *pose = end_frame(&odometry->estimator, frame->time_ns, frame->exposure_us);
    return EDSO_OK;
}

static bool raw_fits(const edso_raw *raw, const Rectifier *rectifier) {
    return raw_is_valid(raw) && raw->width / raw->binning == rectifier->input_width &&
           raw->height / raw->binning == rectifier->input_height;
}

edso_result edso_process_raw(edso_odometry *odometry, const edso_raw *raw, int64_t time_ns,
                             double exposure_us, edso_pose *pose) {
    if (!odometry || !raw || !pose || !raw_fits(raw, &odometry->rectifier))
        return EDSO_BAD_ARGUMENT;
    rectifier_run_raw(&odometry->rectifier, raw, begin_frame(odometry));
    *pose = end_frame(&odometry->estimator, time_ns, exposure_us);
    return EDSO_OK;
}

edso_result edso_add_imu(edso_odometry *odometry, const edso_imu_sample *samples, int count) {
    if (!odometry || !odometry->estimator.fusion.enabled || count < 0 || (count && !samples))
        return EDSO_BAD_ARGUMENT;
    for (int i = 0; i < count; i++)
        readings_add(&odometry->estimator.fusion.imu.readings, &samples[i]);
    return EDSO_OK;
}

edso_result edso_get_imu_status(edso_odometry *odometry, edso_imu_status *status) {
    if (!odometry || !odometry->estimator.fusion.enabled || !status) return EDSO_BAD_ARGUMENT;
    *status = report_status(&odometry->estimator.fusion, &odometry->estimator.camera);
    return EDSO_OK;
}

edso_result edso_get_imu_diagnosis(edso_odometry *odometry, edso_imu_diagnosis *diagnosis) {
    if (!odometry || !odometry->estimator.fusion.enabled || !diagnosis) return EDSO_BAD_ARGUMENT;
    *diagnosis = faults_diagnosis(&odometry->estimator.fusion);
    return EDSO_OK;
}

static Aiding *aiding_of(edso_odometry *odometry) {
    return odometry && odometry->estimator.fusion.enabled ? &odometry->estimator.fusion.aiding
                                                          : NULL;
}

edso_result edso_set_range_finder(edso_odometry *odometry, const edso_range_finder *finder) {
    if (!aiding_of(odometry) || !finder ||
        !is_within(vec3_norm(vec3_load(finder->position)), 0, 100) ||
        !isfinite(vec3_norm(vec3_load(finder->direction))))
        return EDSO_BAD_ARGUMENT;
    aiding_of(odometry)->finder = *finder;
    return EDSO_OK;
}

static edso_result add_samples(Aid *aid, const edso_aid_sample *samples, int count) {
    if (count < 0 || (count && !samples)) return EDSO_BAD_ARGUMENT;
    for (int i = 0; i < count; i++) samples_add(&aid->samples, &samples[i]);
    return EDSO_OK;
}

edso_result edso_add_range(edso_odometry *odometry, const edso_aid_sample *samples, int count) {
    Aiding *aiding = aiding_of(odometry);
    return aiding ? add_samples(&aiding->range, samples, count) : EDSO_BAD_ARGUMENT;
}

edso_result edso_add_pressure(edso_odometry *odometry, const edso_aid_sample *samples, int count) {
    Aiding *aiding = aiding_of(odometry);
    return aiding ? add_samples(&aiding->pressure, samples, count) : EDSO_BAD_ARGUMENT;
}

edso_result edso_get_aid_status(edso_odometry *odometry, edso_aid_status *range,
                                edso_aid_status *pressure) {
    const Aiding *aiding = aiding_of(odometry);
    if (!aiding || !range || !pressure) return EDSO_BAD_ARGUMENT;
    *range = aiding_status(&aiding->range), *pressure = aiding_status(&aiding->pressure);
    return EDSO_OK;
}

edso_result edso_get_velocity_covariance(edso_odometry *odometry, double covariance[9]) {
    if (!odometry || !covariance || !odometry->estimator.fusion.claim.holds)
        return EDSO_BAD_ARGUMENT;
    memcpy(covariance, odometry->estimator.fusion.published.velocity_covariance, sizeof(double[9]));
    return EDSO_OK;
}

int edso_get_points(edso_odometry *odometry, edso_point *points, int capacity) {
    if (!odometry || !points || capacity < 0 || !estimator_has_map(&odometry->estimator)) return 0;
    const Reference *reference = &odometry->estimator.reference;
    int count = min_int(reference->point_count, capacity);
    memcpy(points, reference->points, count * sizeof *points);
    return report_points(&odometry->estimator.fusion, points, count) ? count : 0;
}

void edso_get_stats(edso_odometry *odometry, edso_stats *stats) {
    if (!odometry || !stats) return;
    Estimator *estimator = &odometry->estimator;
    Stopwatch mapper = mapping_totals(&estimator->mapping);
    *stats = (edso_stats){.simd = odometry->rectifier.kernels->name,
                          .keyframes = estimator->keyframes,
                          .memory_bytes = odometry->arena.bytes};
    for (int stage = 0; stage < STAGE_COUNT; stage++) {
        stats->stage_cpu_ns[stage] = estimator->watch.stage_ns[stage] + mapper.stage_ns[stage];
        if (estimator->mapping.threaded) stats->mapper_cpu_ns += mapper.stage_ns[stage];
    }
}

edso_result edso_get_slowest(edso_odometry *odometry, edso_slowest *slowest) {
    if (!odometry || !slowest) return EDSO_BAD_ARGUMENT;
    Stopwatch mapper = mapping_totals(&odometry->estimator.mapping);
    *slowest = (edso_slowest){0};
    memcpy(slowest->tracker_cpu_ns, odometry->estimator.watch.slowest_ns, sizeof mapper.slowest_ns);
    memcpy(slowest->mapper_cpu_ns, mapper.slowest_ns, sizeof mapper.slowest_ns);
    return EDSO_OK;
}

edso_result edso_get_calibration_status(edso_odometry *odometry, edso_calibration_status *status) {
    if (!odometry || !status) return EDSO_BAD_ARGUMENT;
    *status = mapping_calibration(&odometry->estimator.mapping);
    return EDSO_OK;
}
