"""The parameters with which each autopilot flies on our poses. They are read, never written."""
