"""Lens, response and vignette calibration, from a live camera or a recording."""
