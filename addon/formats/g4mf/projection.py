"""Brings a file of any dimension into three. Beyond three, that has to happen in world space."""

import numpy as np

from ...mesh.arrays import Array, Floats
from ...storage.json_tree import FormatError
from .options import Projection, ReadOptions

# The specification's letters for the axes after Z.
AXIS_NAMES = "wvutsrqpo"
# Unless the user places it, the eye is this many times as far out as the furthest point.
_EYE_MARGIN = 3.0


class Projector:
    def __init__(self, dimension: int, options: ReadOptions, extent: float) -> None:
        """`extent` is how far from the origin the scene extends along the further axes."""
        self._is_projecting = dimension > 3
        self._in_perspective = options.projection is Projection.PERSPECTIVE
        self._eye = options.eye_distance or _EYE_MARGIN * (extent or 1)

    def place(self, points: Floats, world: Array) -> Floats:
        """A mesh's points as its object holds them. `world` is its node's matrix in the file."""
        if not self._is_projecting:
            return points
        projected = self._project(world_points(points, world)) - self.origin(world)
        with np.errstate(over="ignore"):
            return projected.astype(np.float32)

    def origin(self, world: Array) -> Array:
        return self._project(world[None, :-1, -1])[0]

    def further_coordinates(self, points: Floats, world: Array) -> Floats:
        if not self._is_projecting:
            return points[:, 3:]
        with np.errstate(over="ignore"):
            return np.asfortranarray(world_points(points, world)[:, 3:], np.float32)

    def _project(self, points: Array) -> Array:
        while self._in_perspective and points.shape[1] > 3:
            depths = self._eye - points[:, -1:]
            if (depths <= 0).any():
                raise FormatError(
                    f"it reaches behind the eye at {self._eye:g}; choose a greater Eye Distance"
                )
            points = points[:, :-1] * (self._eye / depths)
        return points[:, :3]


def world_points(points: Floats, world: Array) -> Array:
    return points @ world[:-1, :-1].T + world[:-1, -1]
