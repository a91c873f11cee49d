cam0:
  T_cam_imu:  # from the IMU's coordinates to the camera's, in metres
  - [0.000000000, 1.000000000, 0.000000000, 0.010000000]
  - [0.000000000, 0.000000000, 1.000000000, -0.030000000]
  - [1.000000000, 0.000000000, 0.000000000, -0.080000000]
  - [0.000000000, 0.000000000, 0.000000000, 1.000000000]
  timeshift_cam_imu: 0.004000000  # t_imu = t_cam + this, in seconds
  camera_model: pinhole
  intrinsics: [19.200000000, 19.200000000, 15.500000000, 15.500000000]
  distortion_model: none
  distortion_coeffs: []
  resolution: [32, 32]
