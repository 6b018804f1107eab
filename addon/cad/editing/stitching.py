"""Closes the cracks between faces that were tessellated one by one, as the loose faces of IGES files are.

Two such faces put different points on the edge between them. Points that nearly coincide are merged. Any
other point is added to the side that passes it, so both faces end up with the points of both. Narrow cracks
are closed first, so that a face is sewn to its nearest neighbour. sides.py explains sides.
"""

from typing import NamedTuple

import numpy as np

from ...mesh.arrays import Array, Mask, have_distinct_corners, ordered_keys, pair_keys, ranges
from ...mesh.geometry import dot, unit_vectors
from ..geometry.frame import extent
from ..geometry.segments import points_near_segments, project_on_segments
from ..geometry.triangles import LooseTriangles, next_in_triangle
from ..resumable import Resumable
from .sewing import weld
from .sides import edge_keys, side_pairs

# The gap that is closed is never less or more than these shares of the part's size.
_GAP_LIMITS = (2e-5, 5e-4)
# A curved edge may leave a side by this share of the side's length, and by this many times the tolerance.
_MAX_BULGE = 0.2
_MAX_TOLERANCES = 2
# The cracks that are closed in turn have these shares of the greatest width.
_STAGES = (1 / 64, 1 / 16, 1 / 4, 1)
_MAX_ROUNDS = 12


class _Contacts(NamedTuple):
    """Vertices on open edges, each with an open side of another face that passes near it."""

    vertices: Array
    sides: Array
    shares: Array  # how far along the side the vertex is, from 0 to 1
    distances: Array


def close_cracks(source: LooseTriangles, max_gap: float, tolerance: float) -> Resumable[LooseTriangles]:
    """Returns the triangles with the same points on both sides of each crack, ready to be welded.

    The true edges of two faces may be `max_gap` apart, and the triangles may be `tolerance` from those.
    """
    least, most = (share * extent(source.points) for share in _GAP_LIMITS)
    max_gap = min(max(max_gap, least), most)
    rim = _Rim(source, max_gap)
    for number, stage in enumerate(_STAGES):
        for _ in range(_MAX_ROUNDS):
            yield number / len(_STAGES)
            if not rim.close(stage * max_gap, stage * _MAX_TOLERANCES * tolerance):
                break
    return rim.result()


class _Rim:
    """The triangles that touch an open edge. No others change."""

    def __init__(self, source: LooseTriangles, max_gap: float) -> None:
        self._source = source
        self._max_gap = max_gap
        self._normals = source.normals
        self._point_vertices = weld(source.points)
        self._positions = source.points[np.unique(self._point_vertices, return_index=True)[1]].astype(float)
        vertices = self._point_vertices[source.triangles]
        rows = np.flatnonzero(have_distinct_corners(vertices))
        corners = vertices[rows].ravel()
        is_open = side_pairs(edge_keys(corners))[2] == 1
        self._is_on_rim = np.zeros(len(self._positions), bool)
        self._is_on_rim[corners[is_open]] = self._is_on_rim[next_in_triangle(corners)[is_open]] = True
        touches_rim = self._is_on_rim[vertices[rows]].any(axis=1)
        self._other_rows = rows[~touches_rim]
        # Each triangle has the row of the source that it is a piece of.
        self._rows = rows[touches_rim]
        self._triangles = source.triangles[self._rows]

    def result(self) -> LooseTriangles:
        source = self._source
        rows = np.append(self._other_rows, self._rows)
        order = np.argsort(rows, kind="stable")
        return LooseTriangles(
            points=self._positions[self._point_vertices].astype(np.float32),
            normals=self._normals,
            triangles=np.vstack([source.triangles[self._other_rows], self._triangles])[order],
            faces=source.faces[rows[order]],
            materials=source.materials[rows[order]],
        )

    def close(self, gap: float, max_bulge: float) -> bool:
        """Merges vertices, or else splits sides. Returns whether there was anything to do."""
        starts = self._point_vertices[self._triangles].ravel()
        ends = next_in_triangle(starts)
        is_open = (side_pairs(edge_keys(starts))[2] == 1) & self._is_on_rim[starts] & self._is_on_rim[ends]
        lengths = np.linalg.norm(self._positions[ends] - self._positions[starts], axis=1)
        is_short = is_open & (lengths <= _STAGES[0] * self._max_gap)
        if self._merge(starts[is_short], ends[is_short], lengths[is_short]):
            return True

        bulges = np.minimum(max_bulge, _MAX_BULGE * lengths)
        vertices, sides, shares, distances = self._find_contacts(starts, ends, is_open, gap + bulges)

        partners = np.where(shares < 0.5, starts[sides], ends[sides])
        spans = np.linalg.norm(self._positions[vertices] - self._positions[partners], axis=1)
        from_end = np.minimum(shares, 1 - shares) * lengths[sides]
        # A vertex that is more beside the end of a side than along it could go on either side of that end.
        is_at_end = from_end <= distances
        # Two vertices of one face are a fine detail of it, so they are merged only if nothing else will do.
        is_at_end |= (spans <= self._max_gap) & ~self._share_a_face(vertices, partners)
        can_merge = is_at_end & (spans <= gap)
        if self._merge(vertices[can_merge], partners[can_merge], spans[can_merge]):
            return True

        can_split = ~is_at_end & (distances <= gap + 4 * shares * (1 - shares) * bulges[sides])
        can_split &= self._heights_over_faces(vertices, sides, shares) <= gap
        nearest = _least_of_each(vertices, distances)
        nearest = nearest[can_split[nearest]]
        nearest = nearest[np.lexsort((shares[nearest], sides[nearest]))]
        nearest = nearest[_keep_manifold(vertices[nearest], sides[nearest], starts, is_open)]
        self._split(vertices[nearest], sides[nearest], shares[nearest])
        return len(nearest) > 0

    def _find_contacts(self, starts: Array, ends: Array, is_open: Mask, reaches: Array) -> _Contacts:
        positions, sides = self._positions, np.flatnonzero(is_open)
        vertices = np.union1d(starts[sides], ends[sides])
        near_vertices, near_sides = points_near_segments(
            positions[vertices], positions[starts[sides]], positions[ends[sides]], reaches[sides]
        )
        vertices, sides = vertices[near_vertices], sides[near_sides]
        faces = self._source.faces[self._rows].repeat(3)
        is_foreign = ~np.isin(ordered_keys(vertices, faces[sides]), self._memberships())
        vertices, sides = vertices[is_foreign], sides[is_foreign]
        measures = project_on_segments(positions[vertices], positions[starts[sides]], positions[ends[sides]])
        return _Contacts(vertices, sides, *measures)

    def _share_a_face(self, vertices: Array, others: Array) -> Mask:
        """Returns whether each vertex is in a face with the other vertex in its row."""
        memberships = self._memberships()
        firsts, lasts = np.searchsorted(memberships >> 32, [vertices, vertices + 1])
        rows = np.repeat(np.arange(len(vertices)), lasts - firsts)
        faces = memberships[ranges(firsts, lasts - firsts)] & 0xFFFFFFFF
        return np.bincount(rows, np.isin(ordered_keys(others[rows], faces), memberships), len(vertices)) > 0

    def _memberships(self) -> Array:
        """Returns the sorted keys of each vertex with each face that it is in."""
        vertices = self._point_vertices[self._triangles].ravel()
        return np.unique(ordered_keys(vertices, self._source.faces[self._rows].repeat(3)))

    def _heights_over_faces(self, vertices: Array, sides: Array, shares: Array) -> Array:
        """Returns how far each vertex is off the face of its side, beyond what that face's bend explains."""
        starts, ends = self._triangles.ravel()[sides], next_in_triangle(self._triangles)[sides]
        origins = self._positions[self._point_vertices[starts]]
        steps = self._positions[self._point_vertices[ends]] - origins
        rises = np.maximum(*(np.abs(dot(self._normals[points], steps)) for points in (starts, ends)))
        spokes = self._positions[vertices] - origins - shares[:, None] * steps
        return np.abs(dot(spokes, self._normals[starts])) - 2 * shares * (1 - shares) * rises

    def _merge(self, vertices: Array, partners: Array, distances: Array) -> bool:
        """Merges each two vertices that are each other's nearest, and returns whether there are any."""
        vertices, partners = np.append(vertices, partners), np.append(partners, vertices)
        best = _least_of_each(vertices, np.tile(distances, 2), partners)
        vertices, partners = vertices[best], partners[best]
        targets = np.arange(len(self._positions))
        nearest = targets.copy()
        nearest[vertices] = partners
        is_moved = (nearest[partners] == vertices) & (vertices > partners)
        targets[vertices[is_moved]] = partners[is_moved]
        self._point_vertices = targets[self._point_vertices]
        is_kept = have_distinct_corners(self._point_vertices[self._triangles])
        self._triangles, self._rows = self._triangles[is_kept], self._rows[is_kept]
        return bool(is_moved.any())

    def _split(self, vertices: Array, sides: Array, shares: Array) -> None:
        """Adds the vertices, which are in order along the sides. Only one side of a triangle is split."""
        chosen_sides = np.full(len(self._triangles), -1)
        chosen_sides[sides // 3] = sides
        is_chosen = chosen_sides[sides // 3] == sides
        vertices, sides, shares = vertices[is_chosen], sides[is_chosen], shares[is_chosen, None]
        starts, ends, tips = (self._triangles[sides // 3, (sides + step) % 3] for step in range(3))
        points = len(self._point_vertices) + np.arange(len(sides))
        normals = unit_vectors((1 - shares) * self._normals[starts] + shares * self._normals[ends])
        self._normals = np.vstack([self._normals, normals])
        self._point_vertices = np.append(self._point_vertices, vertices)
        is_first, is_last = np.diff(sides, prepend=-1) != 0, np.diff(sides, append=-1) != 0
        self._triangles[sides[is_first] // 3] = np.column_stack([starts, points, tips])[is_first]
        pieces = np.column_stack([points, np.where(is_last, ends, points + 1), tips])
        self._triangles = np.vstack([self._triangles, pieces])
        self._rows = np.append(self._rows, self._rows[sides // 3])


def _keep_manifold(vertices: Array, sides: Array, starts: Array, is_open: Mask) -> Array:
    """Returns the indices of the vertices that can be added to their sides without a third face on any edge.

    The vertices are in order along the sides. `starts` and `is_open` have a value for every side there is.
    """
    ends, keys = next_in_triangle(starts), edge_keys(starts)
    closed_keys, tips = keys[~is_open], next_in_triangle(ends)
    kept = np.flatnonzero(~np.isin(pair_keys(np.column_stack([vertices, tips[sides]])), keys))
    while True:
        added, split = vertices[kept], sides[kept]
        before = np.where(np.diff(split, prepend=-1) != 0, starts[split], np.roll(added, 1))
        after = np.where(np.diff(split, append=-1) != 0, ends[split], np.roll(added, -1))
        is_faulty = np.isin(pair_keys(np.column_stack([before, added])), closed_keys)
        is_faulty |= np.isin(pair_keys(np.column_stack([added, after])), closed_keys)
        if not is_faulty.any():
            return kept
        kept = kept[~is_faulty]


def _least_of_each(keys: Array, *values: Array) -> Array:
    """Returns, for each distinct key, the index of its least value. Further values decide ties."""
    order = np.lexsort((*values[::-1], keys))
    return order[np.diff(keys[order], prepend=-1) != 0]
