"""The odometry, with what it takes and gives. Only the module `odometry` loads the C core."""
