"""picamera2 imports this for a preview window, which nothing here opens."""

from unittest.mock import sentinel

PixelFormat = sentinel  # has every attribute
