# edge-dso with a monochrome MIPI camera on a Jetson, read raw through the vendor's V4L2 driver.
# Units differ between vendors: compare them with `v4l2-ctl --list-ctrls`.

camera:
  driver: v4l2
  device: /dev/video0
  fps: 30
  linear: true           # the pixels are the sensor's own, with no gamma curve
  black_level: 3840      # on a 16-bit scale: 3840 for an IMX296, 4096 for an OV9281
  max_exposure_us: 4000  # against blur; beyond it the gain rises, once its unit is set
  # gain_unit_db: 0.001  # Vision Components drivers count milli-decibels
  # gain_unit: 0.0625    # others count a fraction of a linear gain, here 1/16
  # exposure_unit_us: 1  # needed where the driver counts sensor lines
  # shift: 6             # bits below each sample; by default Y10 and Y12 fill the top of a word

# The folder beside this file, which `sudo edge-dso calibrate` fills.
calibration: calibration

# Poses go to tcp://127.0.0.1:5555. This would let anyone on the network listen:
# publish:
#   endpoint: tcp://0.0.0.0:5555

# record: /var/lib/edge-dso  # keeps each flight's frames, for `edge-dso run` to replay
