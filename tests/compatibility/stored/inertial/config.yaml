calibration: recording
autopilot:
  address: /dev/serial0,921600
  system_id: 7
  frame: ned
  origin: [47.397742, 8.545594, 488.5]
imu:
  endpoint: ipc:///run/imu/readings
