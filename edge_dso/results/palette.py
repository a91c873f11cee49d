"""What the plot and the viewer draw alike. Colours are 0xRRGGBB."""

import numpy as np

from edge_dso.odometry.pose import State

PATH = 0xFFB02E
STATES = {
    State.INITIALISING: 0x6E7B8F,
    State.TRACKING: 0x3FCF8E,
    State.COASTING: 0xF2CC60,
    State.LOST: 0xF85149,
}

_APEX_AND_CORNERS = np.array([[0, 0, 0], [-4, -3, 6], [4, -3, 6], [4, 3, 6], [-4, 3, 6]]) / 6
CAMERA_OUTLINE = _APEX_AND_CORNERS[[0, 1, 2, 0, 3, 4, 0, 2, 3, 4, 1]]
"""A pyramid one unit deep, as a single stroke in the camera's axes."""
