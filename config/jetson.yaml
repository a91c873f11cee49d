# edge-dso with a monochrome MIPI camera on a Jetson, read raw through the vendor's V4L2 driver.
# Units differ between vendors: compare them with `v4l2-ctl --list-ctrls`.

camera:
  driver: v4l2
  device: /dev/video0
  fps: 30
  linear: true           # the pixels are the sensor's own, with no gamma curve
  black_level: 3840      # on a 16-bit scale: 3840 for an IMX296, 4096 for an OV9281
  max_exposure_us: 4000  # against blur; beyond it the gain rises, once `calibrate` has measured it
  # exposure_unit_us: 1  # needed where the driver counts sensor lines
  # shift: 6             # bits below each sample; by default Y10 and Y12 fill the top of a word

# The folder beside this file, which `sudo edge-dso calibrate` fills.
calibration: calibration

# A PX4 or ArduPilot flight controller gives its IMU, and is sent poses in metres. That takes the
# mavlink extra and `sudo edge-dso calibrate mounting`: see docs/autopilot.md.
# autopilot:
#   address: /dev/ttyTHS1,921600   # or udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT
#   origin: [47.3977, 8.5456, 488]  # latitude, longitude and altitude, where there is no GPS

# Poses go to tcp://127.0.0.1:5555. This would let anyone on the network listen:
# publish:
#   endpoint: tcp://0.0.0.0:5555

# record: /var/lib/edge-dso  # keeps each flight's frames, for `edge-dso run` to replay
