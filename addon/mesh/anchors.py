"""Finds the corners from which a face can be drawn as one triangle fan with no change to its surface."""

import numpy as np

from .arrays import Array, Indices, Mask, owners, pick, ranges
from .geometry import bent_faces, cross, dot, face_normals, rounding_noise
from .model import Mesh, only_faces
from .topology import Topology

NONE = -1

# A failed try rules out about half of a face's corners; the caps keep the worst case linear.
_TRIES_WITHOUT_SLIVERS = 8
_TRIES = 64


def find_anchors(mesh: Mesh, triangles: Indices) -> tuple[Indices, Indices]:
    """Two anchor corners for each face: the same twice if it has only one, NONE if it has none.

    `triangles` holds the corners of the triangles that Blender draws, face by face.
    """
    sizes, corner_faces = mesh.face_sizes, owners(mesh.face_offsets)
    triangles_at_corner = np.bincount(triangles.ravel(), minlength=len(corner_faces))
    # A corner that is in all of its face's triangles makes them a fan as they are.
    apexes = np.flatnonzero(triangles_at_corner == (sizes - 2).repeat(sizes))
    first, second = np.full((2, len(sizes)), NONE, np.int32)
    faces = corner_faces.take(apexes)
    first[faces[::-1]], second[faces] = apexes[::-1], apexes

    if len(ngons := np.flatnonzero(sizes > 4)):
        starts, sizes = mesh.face_offsets[ngons], sizes[ngons]
        part = only_faces(mesh, ngons)
        shifts = starts - part.face_offsets[:-1]
        rows = pick(triangles, ranges(starts - 2 * ngons, sizes - 2)) - shifts.repeat(sizes - 2)[:, None]
        known = (np.where(each[ngons] == NONE, NONE, each[ngons] - shifts) for each in (first, second))
        for whole, found in zip((first, second), _ngon_anchors(part, rows, *known), strict=True):
            whole[ngons] = np.where(found == NONE, NONE, found + shifts)
    return first, second


def _ngon_anchors(mesh: Mesh, triangles: Indices, first: Indices, second: Indices) -> tuple[Indices, Indices]:
    """Any corner that sees all of a flat face will do too."""
    topology = Topology(mesh)
    sight, faces = _Sight(mesh, topology), topology.corner_faces
    candidates = sight.flat_faces(triangles)[faces]
    first = np.where(first == NONE, sight.find(candidates & (first == NONE)[faces]), first)
    candidates &= (first != NONE)[faces]
    candidates[first[first != NONE]] = False
    other = sight.find(candidates)
    return first, np.where(other == NONE, np.maximum(first, second), other)


class _Sight:
    """Which corners of a flat face see the whole of it."""

    def __init__(self, mesh: Mesh, topology: Topology) -> None:
        self._starts = mesh.face_offsets[:-1]
        self._faces = topology.corner_faces
        self._next = topology.next_corners
        self._points = pick(mesh.positions, mesh.corner_vertices).astype(np.float64)
        self._normals = face_normals(mesh).astype(np.float64)
        self._noise = rounding_noise(mesh)
        self._bent = bent_faces(mesh)

    def flat_faces(self, triangles: Indices) -> Mask:
        """Faces that lie in a plane and do not cross themselves, so any triangulation draws the same."""
        flat = ~self._bent
        faces = self._faces[triangles[:, 0]]
        flat[faces[self._heights(*triangles.T) < -self._noise[faces]]] = False
        return flat

    def find(self, candidates: Mask) -> Indices:
        """For each face, one of its candidate corners that sees all of it, or NONE."""
        found = self._search(candidates, self._noise, _TRIES_WITHOUT_SLIVERS)
        # Beside collinear corners a fan holds triangles of no area. That is the second choice.
        with_slivers = self._search(candidates & (found == NONE)[self._faces], -self._noise, _TRIES)
        return np.maximum(found, with_slivers)

    def _search(self, candidates: Mask, least_height: Array, tries: int) -> Indices:
        """Try a corner in every face at once; a side that it cannot see rules out other corners too."""
        found = np.full(len(self._starts), NONE, np.int32)
        remaining = np.flatnonzero(candidates)
        sides = np.arange(len(self._faces))
        for _ in range(tries):
            if not len(remaining):
                break
            faces, first, count = np.unique(self._faces[remaining], return_index=True, return_counts=True)
            tried = np.full_like(found, NONE)
            tried[faces] = remaining[first + count // 2]
            sides = sides[tried[self._faces[sides]] != NONE]

            margins = self._margins(tried[self._faces[sides]], sides, least_height)
            hidden = sides[margins < 0][np.argsort(-margins[margins < 0])]
            worst_side = np.full_like(found, NONE)
            worst_side[self._faces[hidden]] = hidden
            found[faces] = np.where(worst_side[faces] == NONE, tried[faces], NONE)

            remaining = remaining[worst_side[self._faces[remaining]] != NONE]
            remaining = remaining[
                self._margins(remaining, worst_side[self._faces[remaining]], least_height) >= 0
            ]
        return found

    def _margins(self, corners: Array, sides: Array, least_height: Array) -> Array:
        """Negative where a corner does not see the side of its face that starts at `sides`."""
        ends = self._next[sides]
        margins = self._heights(corners, sides, ends) - least_height[self._faces[sides]]
        return np.where((corners == sides) | (corners == ends), 0, margins)

    def _heights(self, first: Array, second: Array, third: Array) -> Array:
        """Roughly each triangle's least height; negative where it faces away from its face's normal."""
        origins = pick(self._points, first)
        one, two = pick(self._points, second) - origins, pick(self._points, third) - origins
        doubled_areas = dot(cross(one, two), pick(self._normals, self._faces[first]))
        longest = np.sqrt(np.maximum(dot(one, one), dot(two, two)))
        return doubled_areas / np.where(longest > 0, longest, 1)
