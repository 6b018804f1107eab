"""Projects a file of more than three dimensions into 3D, which has to be done in world space."""

import numpy as np

from ...mesh.arrays import Array, Floats
from ...storage.json_tree import FormatError
from .options import Projection, ReadOptions

# These are the specification's letters for the axes after Z.
EXTRA_AXIS_NAMES = "wvutsrqpo"
# Unless the user places it, the eye is this many times as far out as the furthest point.
_EYE_MARGIN = 3.0


class Projector:
    """Projects points into 3D. The points of a file of up to three dimensions stay as they are.

    In each method, `world` is the world matrix of a node, in the file's dimensions.
    """

    def __init__(self, dimension: int, options: ReadOptions, extent: float) -> None:
        """`extent` is how far the scene reaches from the origin along the axes after Z."""
        self._is_projecting = dimension > 3
        self._is_perspective = options.projection is Projection.PERSPECTIVE
        self._eye_distance = options.eye_distance or _EYE_MARGIN * (extent or 1)

    def local_points(self, points: Floats, world: Array) -> Floats:
        """Returns a mesh's points in 3D, relative to the projected origin of its node."""
        if not self._is_projecting:
            return points
        projected = self._project(world_points(points, world)) - self.origin(world)
        with np.errstate(over="ignore"):
            return projected.astype(np.float32)

    def origin(self, world: Array) -> Array:
        """Returns the projected position of a node."""
        return self._project(world[None, :-1, -1])[0]

    def extra_coordinates(self, points: Floats, world: Array) -> Floats:
        """Returns the points' world coordinates along the axes after Z, with a column for each axis."""
        if not self._is_projecting:
            return points[:, 3:]
        with np.errstate(over="ignore"):
            return np.asfortranarray(world_points(points, world)[:, 3:], np.float32)

    def _project(self, points: Array) -> Array:
        # Each perspective step removes the last axis. An orthographic projection just drops the extra axes.
        while self._is_perspective and points.shape[1] > 3:
            depths = self._eye_distance - points[:, -1:]
            if (depths <= 0).any():
                raise FormatError(
                    f"it reaches behind the eye at {self._eye_distance:g}; choose a greater Eye Distance"
                )
            points = points[:, :-1] * (self._eye_distance / depths)
        return points[:, :3]


def world_points(points: Floats, world: Array) -> Array:
    """Returns the points transformed by an affine matrix of any dimension."""
    return points @ world[:-1, :-1].T + world[:-1, -1]
