"""The one frame loop, which a live camera, a recording and the simulator all go through."""
