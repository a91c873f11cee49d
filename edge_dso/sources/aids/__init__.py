"""Where the range finder's and the barometer's readings come from."""
