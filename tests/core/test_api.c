/* The public functions refuse bad arguments. */
#include "check.h"
#include "edge_dso.h"

enum { SIDE = 64 };
static float remap[SIDE * SIDE * 2];
static uint16_t pixels[SIDE * SIDE + 1];

static edso_result try_create(edso_camera camera, edso_settings settings) {
    edso_odometry *odometry;
    edso_result result = edso_create(&camera, &settings, &odometry);
    CHECK((odometry != NULL) == (result == EDSO_OK));
    edso_destroy(odometry);
    return result;
}

static void creation(edso_camera good) {
    CHECK(try_create(good, (edso_settings){0}) == EDSO_OK);
    CHECK(try_create(good, (edso_settings){.points = 20000, .keyframes = 3, .threads = 2}) ==
          EDSO_OK);
    edso_settings settings[] = {
        {.points = 99}, {.keyframes = 8}, {.iterations = -1}, {.threads = 3}};
    for (int i = 0; i < 4; i++) CHECK(try_create(good, settings[i]) == EDSO_BAD_ARGUMENT);
    edso_camera cameras[] = {good, good, good, good, good};
    cameras[0].width = 63;
    cameras[1].input_height = 1 << 30;
    cameras[2].fx = NAN;
    cameras[3].remap_xy = NULL;
    cameras[4].inverse_response = (float[]){0, INFINITY}, cameras[4].response_levels = 2;
    for (int i = 0; i < 5; i++)
        CHECK(try_create(cameras[i], (edso_settings){0}) == EDSO_BAD_ARGUMENT);
}

static void frames(edso_camera camera) {
    edso_odometry *odometry;
    edso_pose pose;
    CHECK(edso_create(&camera, NULL, &odometry) == EDSO_OK);
    edso_frame good = {.pixels = pixels, .stride = 2 * SIDE, .bits = 16},
               bad[] = {good, good, good, good};
    bad[0].pixels = NULL;
    bad[1].pixels = (char *)pixels + 1;
    bad[2].stride = SIDE;
    bad[3].bits = 10;
    for (int i = 0; i < 4; i++) CHECK(edso_process(odometry, &bad[i], &pose) == EDSO_BAD_ARGUMENT);
    CHECK(edso_process(odometry, &good, &pose) == EDSO_OK);
    CHECK(pose.state == EDSO_INITIALISING && pose.reason == EDSO_REASON_NO_TEXTURE);
    CHECK(pose.quality == 0 && pose.orientation[3] == 1);
    CHECK(edso_get_points(odometry, &(edso_point){.id = 0}, 1) == 0);
    edso_destroy(odometry);
    CHECK(edso_unpack(&(edso_raw){.data = pixels, .width = 8, .height = 8}, pixels) ==
          EDSO_BAD_ARGUMENT);
}

static void raw_frames(edso_camera camera) {
    edso_odometry *odometry;
    edso_pose pose;
    edso_slowest slowest;
    edso_stats stats;
    CHECK(edso_create(&camera, NULL, &odometry) == EDSO_OK);
    edso_raw good = {pixels, 2 * SIDE, SIDE, SIDE, EDSO_RAW_16, .bits = 10, .binning = 1},
             bad[] = {good, good, good, good, good};
    bad[0].data = NULL;
    bad[1].binning = 0;
    bad[2].binning = 2;
    bad[3].height = SIDE - 1;
    bad[4].stride = SIDE;
    for (int i = 0; i < 5; i++)
        CHECK(edso_process_raw(odometry, &bad[i], 0, 0, &pose) == EDSO_BAD_ARGUMENT);
    CHECK(edso_process_raw(odometry, NULL, 0, 0, &pose) == EDSO_BAD_ARGUMENT);
    for (int i = 0; i < 3; i++) CHECK(edso_process_raw(odometry, &good, i, NAN, &pose) == EDSO_OK);
    CHECK(pose.state == EDSO_INITIALISING && pose.reason == EDSO_REASON_NO_TEXTURE);

    CHECK(edso_get_slowest(odometry, NULL) == EDSO_BAD_ARGUMENT);
    CHECK(edso_get_slowest(odometry, &slowest) == EDSO_OK);
    edso_get_stats(odometry, &stats);
    int64_t most = slowest.tracker_cpu_ns[EDSO_STAGE_RECTIFY];
    int64_t total = stats.stage_cpu_ns[EDSO_STAGE_RECTIFY];
    CHECK(most < total && 3 * most >= total && !slowest.mapper_cpu_ns[EDSO_STAGE_RECTIFY]);
    edso_destroy(odometry);
}

static void inertial(edso_camera camera) {
    const edso_imu good = {.T_cam_imu = {0, 1, 0, 0.1, 0, 0, 1, 0, 1, 0, 0, 0}};
    edso_imu bad[] = {good, good, good, good, {.time_offset_s = 0}};
    bad[0].T_cam_imu[1] = -1; /* a mirror */
    bad[1].T_cam_imu[3] = NAN;
    bad[2].time_offset_s = 2;
    bad[3].accel_noise = -1;
    for (int i = 0; i < 5; i++)
        CHECK(try_create(camera, (edso_settings){.imu = &bad[i]}) == EDSO_BAD_ARGUMENT);

    edso_odometry *odometry;
    edso_imu_sample samples[] = {{1, .accel = {9}}, {1, .accel = {9}}, {2, .accel = {NAN}}};
    edso_imu_status status;
    CHECK(edso_create(&camera, NULL, &odometry) == EDSO_OK);
    CHECK(edso_add_imu(odometry, samples, 1) == EDSO_BAD_ARGUMENT);
    CHECK(edso_get_imu_status(odometry, &status) == EDSO_BAD_ARGUMENT);
    edso_destroy(odometry);
    CHECK(edso_create(&camera, &(edso_settings){.imu = &good}, &odometry) == EDSO_OK);
    CHECK(edso_add_imu(odometry, NULL, 1) == EDSO_BAD_ARGUMENT);
    CHECK(edso_add_imu(odometry, samples, 3) == EDSO_OK);
    CHECK(edso_get_imu_status(odometry, &status) == EDSO_OK);
    CHECK(status.readings == 1 && status.rejected == 2 && status.scale_deviation == 1);
    edso_destroy(odometry);
}

int main(void) {
    for (int i = 0; i < SIDE * SIDE; i++) remap[2 * i] = i % SIDE, remap[2 * i + 1] = i / SIDE;
    edso_camera camera = {SIDE, SIDE, SIDE, SIDE, 50, 50, 32, 32, .remap_xy = remap};
    creation(camera);
    frames(camera);
    raw_frames(camera);
    inertial(camera);
    return finish();
}
