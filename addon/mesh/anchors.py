"""Finds anchors: the corners from which one triangle fan draws a face with no change to its surface."""

import numpy as np

from .arrays import Array, Indices, Mask, list_indices, ranges, take_rows
from .geometry import cross, dot, face_normals, non_planar_faces, rounding_noise
from .model import Mesh, only_faces
from .topology import Topology

NO_CORNER = -1

# A failed try rules out about half of a face's corners. These limits keep the worst case linear.
_TRIES_WITHOUT_SLIVERS = 8
_TRIES_WITH_SLIVERS = 64


def find_anchors(mesh: Mesh, triangles: Indices) -> tuple[Indices, Indices]:
    """Returns a first and a second anchor corner for each face.

    A face with only one anchor has it in both arrays, and a face with none has NO_CORNER in both.
    `triangles` holds the corners of the triangles that Blender draws, face by face.
    """
    sizes = mesh.face_sizes
    first, second = _anchors_of_existing_fans(mesh, triangles, sizes)
    ngons = np.flatnonzero(sizes > 4)
    if not len(ngons):
        return first, second

    # The search runs on a mesh of the n-gons alone, whose corners have lower indices.
    ngon_mesh = only_faces(mesh, ngons)
    starts = mesh.face_offsets[ngons]
    shifts = starts - ngon_mesh.face_offsets[:-1]
    triangle_counts = sizes[ngons] - 2
    # Each earlier face has two more corners than triangles.
    ngon_triangles = take_rows(triangles, ranges(starts - 2 * ngons, triangle_counts))
    ngon_triangles = ngon_triangles - shifts.repeat(triangle_counts)[:, None]
    ngon_first, ngon_second = _ngon_anchors(
        ngon_mesh, ngon_triangles, _shifted(first[ngons], -shifts), _shifted(second[ngons], -shifts)
    )
    first[ngons] = _shifted(ngon_first, shifts)
    second[ngons] = _shifted(ngon_second, shifts)
    return first, second


def _anchors_of_existing_fans(mesh: Mesh, triangles: Indices, sizes: Indices) -> tuple[Indices, Indices]:
    """Returns, for each face, the first and the last corner that is in all of its triangles.

    Those triangles already form a fan round such a corner.
    """
    corner_faces = list_indices(mesh.face_offsets)
    triangles_at_corner = np.bincount(triangles.ravel(), minlength=len(corner_faces))
    anchors = np.flatnonzero(triangles_at_corner == (sizes - 2).repeat(sizes))
    faces = corner_faces.take(anchors)
    first, last = np.full((2, len(sizes)), NO_CORNER, np.int32)
    # Where a face occurs several times, the last assignment wins.
    first[faces[::-1]] = anchors[::-1]
    last[faces] = anchors
    return first, last


def _shifted(corners: Indices, shifts: Indices) -> Indices:
    """Adds a shift to each corner index, and leaves NO_CORNER as it is."""
    return np.where(corners == NO_CORNER, NO_CORNER, corners + shifts)


def _ngon_anchors(mesh: Mesh, triangles: Indices, first: Indices, second: Indices) -> tuple[Indices, Indices]:
    """Returns the anchors of n-gons, given the anchors that their triangles have already.

    In a flat face, any corner from which the whole face is visible is an anchor too.
    """
    topology = Topology(mesh)
    visibility = _Visibility(mesh, topology)
    corner_faces = topology.corner_faces
    candidates = visibility.flat_faces(triangles)[corner_faces]
    lacks_anchor = first == NO_CORNER
    first = np.where(lacks_anchor, visibility.find_anchor(candidates & lacks_anchor[corner_faces]), first)

    # The second anchor must be another corner of a face that has a first anchor.
    has_anchor = first != NO_CORNER
    candidates &= has_anchor[corner_faces]
    candidates[first[has_anchor]] = False
    new_second = visibility.find_anchor(candidates)
    return first, np.where(new_second == NO_CORNER, np.maximum(first, second), new_second)


class _Visibility:
    """A search for corners from which all of a flat face is visible, which puts them in its kernel.

    A side of a face is identified by the corner at which it starts.
    """

    def __init__(self, mesh: Mesh, topology: Topology) -> None:
        self._face_count = len(mesh.face_offsets) - 1
        self._corner_faces = topology.corner_faces
        self._next_corners = topology.next_corners
        self._points = take_rows(mesh.positions, mesh.corner_vertices).astype(np.float64)
        self._normals = face_normals(mesh).astype(np.float64)
        self._noise = rounding_noise(mesh)
        self._is_bent = non_planar_faces(mesh)

    def flat_faces(self, triangles: Indices) -> Mask:
        """Returns a mask of the faces that are planar and do not cross themselves.

        Every triangulation of such a face draws the same surface.
        """
        is_flat = ~self._is_bent
        faces = self._corner_faces[triangles[:, 0]]
        is_flipped = self._heights(*triangles.T) < -self._noise[faces]
        is_flat[faces[is_flipped]] = False
        return is_flat

    def find_anchor(self, candidates: Mask) -> Indices:
        """Returns, for each face, a candidate corner from which the whole face is visible, or NO_CORNER."""
        without_slivers = self._search(candidates, self._noise, _TRIES_WITHOUT_SLIVERS)
        # Beside collinear corners, a fan holds triangles of no area. Such a fan is the second choice.
        remaining = candidates & (without_slivers == NO_CORNER)[self._corner_faces]
        with_slivers = self._search(remaining, -self._noise, _TRIES_WITH_SLIVERS)
        return np.maximum(without_slivers, with_slivers)

    def _search(self, candidates: Mask, min_heights: Array, tries: int) -> Indices:
        """Returns, for each face, a candidate whose fan has no triangle below the minimum height.

        Each round tries the middle candidate of every face at once. If that corner fails, the side that
        is most hidden from it rules out other candidates too.
        """
        corner_faces = self._corner_faces
        anchors = np.full(self._face_count, NO_CORNER, np.int32)
        remaining = np.flatnonzero(candidates)
        sides = np.arange(len(corner_faces))
        for _ in range(tries):
            if not len(remaining):
                break
            faces, starts, counts = np.unique(corner_faces[remaining], return_index=True, return_counts=True)
            tried = np.full_like(anchors, NO_CORNER)
            tried[faces] = remaining[starts + counts // 2]
            sides = sides[tried[corner_faces[sides]] != NO_CORNER]

            margins = self._margins(tried[corner_faces[sides]], sides, min_heights)
            # The most hidden side is sorted last, so that it wins the assignment below.
            hidden_sides = sides[margins < 0][np.argsort(-margins[margins < 0])]
            worst_side = np.full_like(anchors, NO_CORNER)
            worst_side[corner_faces[hidden_sides]] = hidden_sides
            anchors[faces] = np.where(worst_side[faces] == NO_CORNER, tried[faces], NO_CORNER)

            remaining = remaining[worst_side[corner_faces[remaining]] != NO_CORNER]
            sees_worst_side = self._margins(remaining, worst_side[corner_faces[remaining]], min_heights) >= 0
            remaining = remaining[sees_worst_side]
        return anchors

    def _margins(self, corners: Array, sides: Array, min_heights: Array) -> Array:
        """Returns how far the triangle of each corner and side exceeds its face's minimum height.

        The margin is negative where the side is hidden from the corner.
        """
        ends = self._next_corners[sides]
        margins = self._heights(corners, sides, ends) - min_heights[self._corner_faces[sides]]
        return np.where((corners == sides) | (corners == ends), 0, margins)

    def _heights(self, first: Array, second: Array, third: Array) -> Array:
        """Returns roughly each triangle's least height, negated if it points against its face's normal."""
        origins = take_rows(self._points, first)
        to_second = take_rows(self._points, second) - origins
        to_third = take_rows(self._points, third) - origins
        doubled_areas = dot(cross(to_second, to_third), take_rows(self._normals, self._corner_faces[first]))
        longest = np.sqrt(np.maximum(dot(to_second, to_second), dot(to_third, to_third)))
        return doubled_areas / np.where(longest > 0, longest, 1)
