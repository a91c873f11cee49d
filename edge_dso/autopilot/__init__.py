"""The MAVLink link to PX4 or ArduPilot: their IMU comes in, and ODOMETRY goes out."""
