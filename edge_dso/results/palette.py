"""The colours of the plot and the viewer, as 0xRRGGBB."""

from edge_dso.pose import State

PATH = 0xFFB02E
STATES = {
    State.INITIALISING: 0x6E7B8F,
    State.TRACKING: 0x3FCF8E,
    State.COASTING: 0xF2CC60,
    State.LOST: 0xF85149,
}
