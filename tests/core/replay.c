/* Runs the core without Python, for the sanitisers and for other processors.
 *
 *     replay WIDTH HEIGHT FOCAL THREADS POINTS KEYFRAMES [imu] < frames > poses
 *
 * The camera is a linear pinhole. A frame is its time (int64), its exposure (double) and its 8-bit
 * pixels. With `imu`, an edso_imu comes first, and each frame is followed by a count (int64) and
 * that many edso_imu_sample. A pose is a line of state, reason, resets, quality, every double of
 * edso_pose, and whether it is metric. A last line has the focal ratio and the back end. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "edge_dso.h"

static void print_all(const double *values, int count) {
    for (int i = 0; i < count; i++) printf(" %.9g", values[i]);
}

static void print_pose(const edso_pose *pose) {
    printf("%d %d %u %d", pose->state, pose->reason, pose->resets, pose->quality);
    print_all(pose->position, 3);
    print_all(pose->orientation, 4);
    print_all(pose->linear_velocity, 3);
    print_all(pose->angular_velocity, 3);
    print_all(pose->covariance, 36);
    printf(" %d\n", pose->metric);
}

static edso_odometry *create(int width, int height, double focal, edso_settings settings) {
    float *remap = malloc(2 * sizeof(float) * width * height);
    for (int i = 0; i < width * height; i++) remap[2 * i] = i % width, remap[2 * i + 1] = i / width;
    edso_camera camera = {width,
                          height,
                          width,
                          height,
                          focal,
                          focal,
                          (width - 1) / 2.0,
                          (height - 1) / 2.0,
                          remap,
                          .inverse_response = (float[]){0, 1},
                          .response_levels = 2};
    edso_odometry *odometry;
    edso_create(&camera, &settings, &odometry);
    free(remap);
    return odometry;
}

static bool feed_imu(edso_odometry *odometry) {
    int64_t count;
    edso_imu_sample sample;
    edso_imu_status status;
    if (!fread(&count, sizeof count, 1, stdin)) return false;
    while (count-- && fread(&sample, sizeof sample, 1, stdin)) edso_add_imu(odometry, &sample, 1);
    return edso_get_imu_status(odometry, &status) == EDSO_OK;
}

int main(int argc, char **argv) {
    edso_imu imu;
    bool has_imu = argc == 8;
    if (argc != 7 && !(has_imu && fread(&imu, sizeof imu, 1, stdin))) return 2;
    int width = atoi(argv[1]), height = atoi(argv[2]);
    edso_settings settings = {.threads = atoi(argv[4]),
                              .points = atoi(argv[5]),
                              .keyframes = atoi(argv[6]),
                              .imu = has_imu ? &imu : NULL};
    edso_odometry *odometry = create(width, height, atof(argv[3]), settings);
    if (!odometry) return 2;
    void *pixels = malloc((size_t)width * height);
    edso_frame frame = {.pixels = pixels, .stride = width, .bits = 8};
    edso_pose pose;
    edso_point points[10];
    edso_stats stats = {.simd = ""};
    while (fread(&frame.time_ns, 8, 1, stdin) && fread(&frame.exposure_us, 8, 1, stdin) &&
           fread(pixels, (size_t)width * height, 1, stdin) && (!has_imu || feed_imu(odometry)) &&
           edso_process(odometry, &frame, &pose) == EDSO_OK) {
        print_pose(&pose);
        edso_get_points(odometry, points, 10);
        edso_get_stats(odometry, &stats);
    }
    edso_calibration_status calibration;
    edso_get_calibration_status(odometry, &calibration);
    printf("# %.6f %s\n", calibration.focal_ratio, stats.simd);
    edso_destroy(odometry);
    free(pixels);
    return 0;
}
