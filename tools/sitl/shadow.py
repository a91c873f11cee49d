"""The vehicle's own shadow on the floor, which a camera that looks down carries with it."""

import numpy as np

from edge_dso.camera import Lens
from edge_dso.rotations import Floats

_TO_SUN = np.array([0.25, -1, 0.15], np.float32)
_SUN_RAD = 0.01
_BODY_M, _ARM_M, _ARM_WIDTH_M, _ROTOR_M = 0.05, 0.16, 0.012, 0.11
_SHADE, _ROTOR_SHADE = 0.6, 0.12  # of the light, what is taken away


class Shadow:
    def __init__(self, lens: Lens) -> None:
        y, x = np.mgrid[: lens.height, : lens.width].astype(float)
        rays = np.nan_to_num(lens.unproject(np.stack([x, y], axis=-1)))
        self._rays, self._shape = rays.reshape(-1, 3).T.astype(np.float32, "C"), x.shape

    def light(self, T_world_cam: Floats, T_world_body: Floats) -> Floats:
        """The share that is left, for each pixel."""
        camera, body = T_world_cam.astype(np.float32), T_world_body.astype(np.float32)
        rays = camera[:3, :3] @ self._rays
        floor = camera[:3, 3:] + rays * (-camera[1, 3] / rays[1].clip(1e-3))
        x, y, z = body[:3, :3].T @ (floor - body[:3, 3:])
        sun = body[:3, :3].T @ _TO_SUN
        # Where the way to the sun crosses the rotors' plane, folded into one arm's quarter.
        x, y = abs(x - z * (sun[0] / sun[2])), abs(y - z * (sun[1] / sun[2]))
        soft_m = 0.003 + _SUN_RAD * abs(body[1, 3])
        arm = np.maximum(abs(x - y) * 0.707 - _ARM_WIDTH_M, x - _ARM_M)
        solid = np.minimum(np.maximum(x, y) - _BODY_M, arm)
        rotor = np.sqrt((x - _ARM_M) ** 2 + (y - _ARM_M) ** 2) - _ROTOR_M
        in_solid, in_rotor = ((0.5 - outside_m / soft_m).clip(0, 1) for outside_m in (solid, rotor))
        return (1 - np.maximum(_SHADE * in_solid, _ROTOR_SHADE * in_rotor)).reshape(self._shape)
