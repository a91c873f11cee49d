"""The range finder's and the barometer's readings, files and config."""
