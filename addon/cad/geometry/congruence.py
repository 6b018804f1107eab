"""Finds shapes that are equal but for their place, so that the work on one of them serves for all."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...mesh.arrays import Array
from .frame import Frame, Similarity, float32_noise
from .nurbs_surface import NurbsSurface
from .surfaces import AnySurface, Unknown

_T = TypeVar("_T")

# A shape is compared with at most this many others, which have its key and about its size.
_MAX_CANDIDATES = 8


class Motion(NamedTuple):
    """A rotation about the origin, followed by a shift."""

    turn: Similarity
    shift: Array

    def points(self, points: Array) -> Array:
        return self.turn.points(points) + self.shift

    def surface(self, surface: AnySurface) -> AnySurface:
        """Returns an analytic surface in its new place. Any other surface becomes unknown."""
        if isinstance(surface, Unknown):
            return surface
        if isinstance(surface, NurbsSurface):
            return Unknown()
        frame = surface.frame.moved(self.turn)
        return replace(surface, frame=Frame(frame.origin + self.shift, frame.x, frame.y))


class ShapeCache(Generic[_T]):
    """Holds a result for each shape. A shape is a list of points, and a key for all else that matters."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, list[tuple[Array, _T]]] = {}

    def add(self, key: Hashable, points: Array, result: _T) -> None:
        entries = self._entries.setdefault(_with_size(key, points), [])
        entries.append((points, result))
        del entries[:-_MAX_CANDIDATES]

    def find(self, key: Hashable, points: Array) -> tuple[_T, Motion] | None:
        """Returns the result for an equal shape, and the motion that takes that shape to these points."""
        for known_points, result in self._entries.get(_with_size(key, points), ()):
            if motion := _find_motion(known_points.astype(np.float64), points.astype(np.float64)):
                return result, motion
        return None


def _with_size(key: Hashable, points: Array) -> Hashable:
    """Returns the key together with a rough size, which no motion changes."""
    spokes = points - points[0]
    return key, len(points), f"{np.vdot(spokes, spokes):.2e}"


def _find_motion(source: Array, target: Array) -> Motion | None:
    """Returns a motion that takes each source point to its target, to within the rounding of float32."""
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    # This is the Kabsch algorithm, kept from mirroring.
    left, _, right = np.linalg.svd((target - target_centre).T @ (source - source_centre))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    # A mere shift is tried first, since it keeps level faces exactly level.
    for turn in map(Similarity, (np.eye(3), left @ right)):
        motion = Motion(turn, target_centre - turn.points(source_centre))
        if np.abs(motion.points(source) - target).max() <= float32_noise(target):
            return motion
    return None
