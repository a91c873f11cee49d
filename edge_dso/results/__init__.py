"""What a run leaves behind: trajectories, their errors, maps and pictures."""
