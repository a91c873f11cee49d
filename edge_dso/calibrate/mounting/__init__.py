"""The rotation and the time offset between the camera and the IMU, from turning by hand."""
