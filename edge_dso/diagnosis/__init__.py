"""Why an IMU and a camera do not agree, from the motion that each of them saw."""
