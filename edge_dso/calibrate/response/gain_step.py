"""The end of the live response step: the gain, for a camera that does not say what it is."""

from edge_dso.calibrate.response.gain import measure_gain
from edge_dso.calibrate.step import Refusal
from edge_dso.calibrate.store import FILES, Store
from edge_dso.calibrate.terminal import say
from edge_dso.camera.photometric import read_response
from edge_dso.sources.gain import GAIN_FILE, write_gain
from edge_dso.sources.live import LiveCamera


def calibrate_gain(camera: LiveCamera, store: Store) -> None:
    """Goes by the response that has just been stored. The camera then uses what was measured."""
    control = camera.gain_control()
    if control is None:
        return
    say("Measuring the gain: keep the camera still.")
    try:
        table = measure_gain(camera, control, read_response(store.folder / FILES["response"]))
    except Refusal as refusal:
        raise Refusal("the response is stored, but not the gain", str(refusal)) from None
    copy = store.save(GAIN_FILE, lambda path: write_gain(path, table))
    camera.use_gain(table)
    setting, factor = max(table.factors.items())
    if factor > 1:
        say(f"gain rises to {factor:.1f} at a setting of {setting}, in {len(table.factors)} steps")
    else:
        say("gain does not follow its control, which will be left at one setting")
    say(f"Wrote {store.folder / GAIN_FILE}" + f"; the earlier one is {copy}" * bool(copy), indent=2)
