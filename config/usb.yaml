# edge-dso with a USB camera, or any other that V4L2 reads uncompressed.

camera:
  driver: v4l2
  device: /dev/video0    # a name under /dev/v4l/by-id/ stays the same when it is plugged in again
  # width: 640           # a size from `v4l2-ctl --list-formats-ext`
  # height: 480
  fps: 30
  max_exposure_us: 8000  # against blur; raise it if the image is dark

# The folder beside this file, which `sudo edge-dso calibrate` fills.
calibration: calibration

# A PX4 or ArduPilot flight controller gives its IMU, and is sent poses in metres. That takes the
# mavlink extra and `sudo edge-dso calibrate mounting`: see docs/autopilot.md.
# autopilot:
#   address: /dev/ttyACM0,921600   # or udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT
#   origin: [47.3977, 8.5456, 488]  # latitude, longitude and altitude, where there is no GPS

# Poses go to tcp://127.0.0.1:5555. This would let anyone on the network listen:
# publish:
#   endpoint: tcp://0.0.0.0:5555

# record: /var/lib/edge-dso  # keeps each flight's frames, for `edge-dso run` to replay
