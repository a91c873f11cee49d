"""Where frames come from: cameras, recordings and the simulator."""
