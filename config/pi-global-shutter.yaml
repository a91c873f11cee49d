# edge-dso with the Raspberry Pi Global Shutter Camera (IMX296, colour or mono).

camera:
  driver: picamera2
  fps: 30                # up to 60. The one mode, 1456 x 1088, is binned to 728 x 544
  max_exposure_us: 4000  # against blur; beyond it the gain rises
  max_gain: 16
  # exposure_us: 2000    # a fixed exposure in place of the automatic one
  # gain: 2

# The folder beside this file, which `sudo edge-dso calibrate` fills.
calibration: calibration

# A PX4 or ArduPilot flight controller gives its IMU, and is sent poses in metres. That takes the
# mavlink extra and `sudo edge-dso calibrate mounting`: see docs/autopilot.md.
# autopilot:
#   address: /dev/ttyAMA0,921600   # or udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT
#   origin: [47.3977, 8.5456, 488]  # latitude, longitude and altitude, where there is no GPS

# Poses go to tcp://127.0.0.1:5555. This would let anyone on the network listen:
# publish:
#   endpoint: tcp://0.0.0.0:5555

# record: /var/lib/edge-dso  # keeps each flight's frames, for `edge-dso run` to replay
