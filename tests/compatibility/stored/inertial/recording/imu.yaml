gyroscope_noise_density: 2.000000e-04
accelerometer_noise_density: 3.000000e-03
gyroscope_random_walk: 4.000000e-05
accelerometer_random_walk: 5.000000e-04
