"""What the flights with a simulated autopilot share."""
