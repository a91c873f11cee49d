"""The vignette, from video of a textured scene or from a flat field."""
