/* edge-dso: monocular Direct Sparse Odometry for small CPUs, with or without an IMU.
 *
 * Poses are camera to world, and camera axes are x right, y down, z forward. One camera cannot see
 * metres or gravity: its world is the first tracked camera, at an arbitrary scale. With an IMU, a
 * pose that is `metric` and `levelled` is in a world of metres with z up.
 *
 * Zero every struct before filling it in. Structs only grow at their end, and zero is the default.
 * Call the functions of one odometry from one thread at a time; odometries share nothing. */
#ifndef EDGE_DSO_H
#define EDGE_DSO_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* cffi: begin */

typedef struct edso_odometry edso_odometry;

typedef enum { EDSO_OK, EDSO_BAD_ARGUMENT, EDSO_NO_RESOURCES } edso_result;

/* The tables are read during edso_create() only. Pixel centres are at whole coordinates. */
typedef struct {
    int input_width, input_height; /* of the frames: 32 to 8192 */
    int width, height;             /* of the rectified working image: 64 to 2048 */
    double fx, fy, cx, cy;         /* pinhole model of the working image */
    /* For each working pixel, row by row, its x and y in the frame. NaN where there is none. */
    const float *remap_xy;
    /* Optional. Irradiance, in any unit, at `response_levels` pixel values spaced evenly from zero
     * to full scale. {0, 1} declares a linear camera. */
    const float *inverse_response;
    int response_levels;
    const float *vignette; /* optional, frame-sized: attenuation in (0, 1] */
    const uint8_t *mask;   /* optional, frame-sized: zero where the frame is to be ignored */
} edso_camera;

/* An IMU that is fixed to the camera. The mounting and the time offset are refined from these. */
typedef struct {
    double T_cam_imu[12]; /* row-major 3 x 4, in metres: from the IMU's frame to the camera's */
    double time_offset_s; /* t_imu = t_cam + this: within a second */
    /* Densities of the noise and of the biases' walks. Zero gives a flight controller's. */
    double gyro_noise, accel_noise, gyro_walk, accel_walk;
} edso_imu;

typedef struct {
    int64_t time_ns;
    double gyro[3];  /* radians a second */
    double accel[3]; /* metres a second squared: 9.81 upwards at rest */
} edso_imu_sample;

/* A range in metres, or a pressure in pascals, on the IMU's clock. */
typedef struct {
    int64_t time_ns;
    double value;
} edso_aid_sample;

/* On the IMU's axes. All zero is at the IMU, along whichever way of its z axis points down. */
typedef struct {
    double position[3], direction[3];
} edso_range_finder;

/* All zero gives the `fast` preset on one thread. */
typedef struct {
    int points;          /* active points: 100 to 20000 */
    int keyframes;       /* keyframes kept in the window: 3 to 7 */
    int iterations;      /* most Gauss-Newton iterations a keyframe: 1 to 20 */
    int threads;         /* 1 repeats byte for byte; 2 maps on a thread of its own */
    int force_scalar;    /* non-zero switches NEON or SSE off */
    const edso_imu *imu; /* optional; read during edso_create() only */
} edso_settings;

typedef struct {
    const void *pixels; /* grey; borrowed for the call */
    size_t stride;      /* bytes from one row to the next */
    int bits;           /* 8, or 16 with full scale at 65535 */
    int64_t time_ns;    /* middle of the exposure */
    double exposure_us; /* exposure time times gain; zero when unknown */
} edso_frame;

typedef enum {
    EDSO_INITIALISING, /* no pose yet */
    EDSO_TRACKING,     /* measured: the only state in which the pose is to be believed */
    EDSO_COASTING,     /* predicted: by the IMU if `metric`, or else from the last velocity */
    EDSO_LOST          /* no longer predicted; a new map is being started */
} edso_state;

typedef enum {
    EDSO_REASON_NONE,
    EDSO_REASON_NO_TEXTURE,     /* the frame is blank, too dark or saturated */
    EDSO_REASON_NO_PARALLAX,    /* the camera stands still or only turns */
    EDSO_REASON_NO_MATCH,       /* the frame does not fit the map */
    EDSO_REASON_IMPLAUSIBLE,    /* the estimate jumped or was not finite */
    EDSO_REASON_FROZEN,         /* the camera repeats one frame */
    EDSO_REASON_ASSUMED_DEPTH,  /* tracking, at a scale that comes from assumed depths */
    EDSO_REASON_BAD_TIME,       /* the frame's time does not follow the last one's */
    EDSO_REASON_ILL_CONSTRAINED /* the scene's edges all run one way, and the pose may slide */
} edso_reason;

typedef struct {
    edso_state state;
    edso_reason reason;
    int quality;                /* 0 to 100; zero unless tracking */
    int is_keyframe;            /* this frame was chosen for the map */
    uint32_t resets;            /* rises whenever the world may have stepped, as with a new map */
    double position[3];         /* in the world */
    double orientation[4];      /* x, y, z, w */
    double linear_velocity[3];  /* in the world, units a second */
    double angular_velocity[3]; /* about the camera's axes, radians a second */
    /* Row-major 6 x 6, of position and then of rotation, both along the world's axes. It leaves
     * out the drift that has gathered. With the camera alone it is the error against the local map.
     * Of a metric pose it is that of the last second's move, of the tilt and of the latest turn. */
    double covariance[36];
    int metric;   /* lengths are metres */
    int levelled; /* the world's z points up */
} edso_pose;

typedef struct {
    float position[3];   /* in the world */
    float pixel[2];      /* in the newest keyframe's working image */
    float inverse_depth; /* in the newest keyframe */
    float intensity;     /* 0 to 255 */
    uint32_t id;         /* the same for as long as the point is in the map */
} edso_point;

typedef enum {
    EDSO_STAGE_RECTIFY,
    EDSO_STAGE_START_UP,
    EDSO_STAGE_TRACK,
    EDSO_STAGE_DEPTH_SEARCH,
    EDSO_STAGE_SELECT,
    EDSO_STAGE_OPTIMISE,
    EDSO_STAGE_MARGINALISE,
    EDSO_STAGE_SELF_CALIBRATE
} edso_stage;

typedef struct {
    const char *simd;         /* "neon", "sse4.1" or "scalar" */
    uint64_t keyframes;       /* made so far */
    size_t memory_bytes;      /* all that the odometry holds */
    int64_t mapper_cpu_ns;    /* spent on the mapping thread, if there is one */
    int64_t stage_cpu_ns[16]; /* totals over all threads, indexed by edso_stage */
} edso_stats;

/* The most CPU time that each stage has taken for one frame, indexed by edso_stage. */
typedef struct {
    int64_t tracker_cpu_ns[16];
    int64_t mapper_cpu_ns[16]; /* with one thread, that is the caller's time too */
} edso_slowest;

typedef enum {
    EDSO_IMU_READY,
    EDSO_IMU_NO_READINGS,        /* none near the frames' times */
    EDSO_IMU_NEEDS_MAP,          /* the camera neither stands still nor tracks */
    EDSO_IMU_NEEDS_ACCELERATION, /* only a changing acceleration shows the scale */
    EDSO_IMU_DISAGREES           /* it contradicts the camera, and is not believed */
} edso_imu_state;

/* Deviations are standard deviations. */
typedef struct {
    edso_imu_state state;
    int at_rest;
    double scale_deviation; /* as a share of the scale, up to one */
    double gyro_bias[3], accel_bias[3];
    double time_offset_s, time_offset_deviation_s;
    double T_cam_imu[12], mounting_deviation; /* the latter in radians */
    double vibration;                         /* RMS, in metres a second squared */
    uint64_t readings, rejected, gaps, clipped;
} edso_imu_status;

/* What can be wrong with the sensors, as bits. Metres go on for as long as they are still sure. */
typedef enum {
    EDSO_FAULT_GAIN = 1,          /* the accelerometer does not read gravity's length */
    EDSO_FAULT_CLOCK = 2,         /* the time offset is not the given one, or has stepped */
    EDSO_FAULT_STAMPS = 4,        /* the frames' times jitter */
    EDSO_FAULT_SOFT_MOUNT = 8,    /* the camera rocks against the IMU */
    EDSO_FAULT_NOISE_FILE = 16,   /* the given noise is far from that of the readings */
    EDSO_FAULT_DEAD_GYRO = 32,    /* it repeats one reading */
    EDSO_FAULT_DEAD_ACCEL = 64,   /* it repeats one reading */
    EDSO_FAULT_STUCK_IMAGE = 128, /* the image stands while the IMU moves */
    EDSO_FAULT_MOVING_SCENE = 256 /* the image moves in a way that the IMU does not */
} edso_fault;

typedef struct {
    uint32_t faults, past_faults;      /* those of now, and all that there have been */
    double accel_gain;                 /* what it reads at rest, over 9.81 */
    double stamp_jitter_s, mount_flex; /* standard deviations; the latter in radians */
    double gyro_noise, accel_noise;    /* the densities in use */
    uint32_t clock_steps;              /* how often the time offset has had to be searched for */
    int64_t clock_step_ns; /* when it last changed, or zero if it was only wrong from the start */
} edso_imu_diagnosis;

typedef enum {
    EDSO_AID_ABSENT,
    EDSO_AID_WAITING, /* its readings tell nothing here */
    EDSO_AID_USED,
    EDSO_AID_STOPPED,
    EDSO_AID_WRONG /* it contradicts the camera and the IMU, and is left out */
} edso_aid_state;

typedef struct {
    edso_aid_state state;
    uint64_t readings, used;
    double ratio; /* what the range finder reads, over what was expected */
} edso_aid_status;

/* What frames are corrected by on top of the calibration, as found while running. */
typedef struct {
    int lens_off, response_off, vignette_off; /* the images contradict it: calibrate it again */
    uint32_t corrections;                     /* how often the correction has changed */
    double focal_ratio;                       /* the focal length that fits, over the given one */
    double centre_shift[2];                   /* to the centre that fits, in the frame's pixels */
    double radial;      /* the further share by which the lens magnifies at the frame's corners */
    double corner_gain; /* by which those corners are brightened */
    double black_lift;  /* the share of full scale that a black pixel stands for */
} edso_calibration_status;

/* Allocates all that the odometry will ever need. `settings` may be NULL. */
edso_result edso_create(const edso_camera *camera, const edso_settings *settings,
                        edso_odometry **odometry);
void edso_destroy(edso_odometry *odometry);

/* Gives one pose for every frame. A failure to track is a state of the pose, not an error. */
edso_result edso_process(edso_odometry *odometry, const edso_frame *frame, edso_pose *pose);

/* Before each frame, give the readings up to 0.35 s past its time, or as many as there are. The
 * newest 4096 are kept. Those that are out of order or not finite are counted and left out. */
edso_result edso_add_imu(edso_odometry *odometry, const edso_imu_sample *samples, int count);
edso_result edso_get_imu_status(edso_odometry *odometry, edso_imu_status *status);
edso_result edso_get_imu_diagnosis(edso_odometry *odometry, edso_imu_diagnosis *diagnosis);

/* Aids to an IMU. Give their readings as the IMU's are given. Either may be absent, come up to
 * 0.3 s late, or stop. The newest 256 of each are kept. */
edso_result edso_set_range_finder(edso_odometry *odometry, const edso_range_finder *finder);
edso_result edso_add_range(edso_odometry *odometry, const edso_aid_sample *samples, int count);
edso_result edso_add_pressure(edso_odometry *odometry, const edso_aid_sample *samples, int count);
edso_result edso_get_aid_status(edso_odometry *odometry, edso_aid_status *range,
                                edso_aid_status *pressure);

/* Of the last pose's `linear_velocity`: row-major 3 x 3. Only a `metric` pose has one. */
edso_result edso_get_velocity_covariance(edso_odometry *odometry, double covariance[9]);

/* Copies at most `capacity` of the points that the newest keyframe sees. Returns how many. */
int edso_get_points(edso_odometry *odometry, edso_point *points, int capacity);
void edso_get_stats(edso_odometry *odometry, edso_stats *stats);
edso_result edso_get_slowest(edso_odometry *odometry, edso_slowest *slowest);
edso_result edso_get_calibration_status(edso_odometry *odometry, edso_calibration_status *status);

typedef enum {
    EDSO_RAW_8,        /* a byte a sample */
    EDSO_RAW_16,       /* little-endian words */
    EDSO_RAW_10_CSI2P, /* four high bytes, then a byte of their low bits */
    EDSO_RAW_YUYV      /* luminance in every other byte */
} edso_raw_layout;

typedef struct {
    const void *data;
    size_t stride;
    int width, height;
    edso_raw_layout layout;
    int bits;        /* EDSO_RAW_16 only: significant bits a sample, 8 to 16 */
    int shift;       /* EDSO_RAW_16 only: bits below them, which are discarded */
    int black_level; /* on a 16-bit scale: 0 to 32000 */
    int binning;     /* 1, or 2 to average 2 x 2 cells, which turns Bayer into luminance */
} edso_raw;

/* Turns a sensor's buffer into (width / binning) x (height / binning) contiguous 16-bit pixels,
 * with black at zero and saturation at full scale. A cell with a clipped sample is saturated. */
edso_result edso_unpack(const edso_raw *raw, uint16_t *pixels);

/* As edso_unpack() and then edso_process(), but for rounding, in one pass and with no copy. Once
 * binned, the buffer must have the size of the camera's frames. It is borrowed for the call. */
edso_result edso_process_raw(edso_odometry *odometry, const edso_raw *raw, int64_t time_ns,
                             double exposure_us, edso_pose *pose);

/* cffi: end */

#ifdef __cplusplus
}
#endif
#endif
