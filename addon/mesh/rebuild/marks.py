"""Marks seams where UVs are discontinuous, and sharp edges where normals are."""

import numpy as np

from ..arrays import (
    Array,
    Floats,
    Mask,
    connected_components,
    in_blocks,
    list_indices,
    next_values,
    take_rows,
)
from ..geometry import dot, face_normals, unit_vectors
from ..model import SHARP_EDGE, SHARP_FACE, UV_SEAM, Attribute, AttributeType, Domain, Mesh
from ..shading import corner_normals

# Unit normals this close count as equal. Blender's exporter rounds them to four decimals.
_SAME_NORMAL = 4e-4
# Unit normals this close, which is half a degree, shade alike.
_SAME_SHADING = 0.009
_SAME_UV = 1e-6


class EdgeMarker:
    """Adds seams and shading flags to a mesh, by comparing the corners that face each other across edges."""

    def __init__(self, mesh: Mesh, rows: Array) -> None:
        """Finds the corners to compare. Corners with the same entry in `rows` agree in everything."""
        self._mesh = mesh
        corners = np.arange(len(rows), dtype=np.int32)
        # One side of each edge is its leader, and every other side is compared with the leader at both ends.
        leaders = np.empty(len(mesh.edges), np.int32)
        leaders[mesh.corner_edges] = corners
        leaders = take_rows(leaders, mesh.corner_edges)
        sides = np.flatnonzero(leaders != corners).astype(np.int32)
        leaders = take_rows(leaders, sides)
        self._sides = sides
        self._leaders = leaders

        following = next_values(corners, mesh.face_offsets)
        side_ends, leader_ends = take_rows(following, sides), take_rows(following, leaders)
        is_same_way = take_rows(mesh.corner_vertices, sides) == take_rows(mesh.corner_vertices, leaders)
        # For each end of the edges: two corners at one vertex that may differ, and their edge.
        self._comparisons = []
        for near, across in (
            (sides, np.where(is_same_way, leaders, leader_ends)),
            (side_ends, np.where(is_same_way, leader_ends, leaders)),
        ):
            is_split = take_rows(rows, near) != take_rows(rows, across)
            self._comparisons.append((near[is_split], across[is_split], mesh.corner_edges[sides[is_split]]))

    def add_seams(self) -> None:
        """Marks the seams of the first UV map. A second is often a light map, which is cut everywhere."""
        if self._mesh.uv_maps:
            uvs = self._mesh.attributes[self._mesh.uv_maps[0]].values
            self._set_flags(UV_SEAM, Domain.EDGE, self._split_edges(uvs, _SAME_UV))

    def add_shading(self, normals: Floats) -> None:
        """Marks sharp edges and flat faces, and sets custom normals if those flags do not give `normals`.

        `normals` has a row for each corner, which is zero where the face is to be flat.
        """
        mesh = self._mesh
        starts = mesh.face_offsets[:-1]
        is_absent = dot(normals, normals) == 0
        if is_absent.all():
            self._set_flags(SHARP_FACE, Domain.FACE, np.ones(len(starts), bool))
            return
        faces = list_indices(mesh.face_offsets)
        flat_normals = take_rows(face_normals(mesh), faces)
        normals = unit_vectors(normals)
        normals[is_absent] = flat_normals[is_absent]
        is_sharp = self._split_edges(normals, _SAME_NORMAL)
        self._set_flags(SHARP_EDGE, Domain.EDGE, is_sharp)
        is_flat = ~np.logical_or.reduceat(_differ(normals, flat_normals, _SAME_NORMAL), starts)
        if is_flat.any() and not is_flat.all():
            # A level part of a smooth surface is smooth too.
            is_smooth = ~is_sharp[mesh.corner_edges[self._sides]]
            patches = connected_components(
                len(starts), faces[self._sides[is_smooth]], faces[self._leaders[is_smooth]]
            )
            is_flat = np.bincount(patches[~is_flat], minlength=len(starts))[patches] == 0
        self._set_flags(SHARP_FACE, Domain.FACE, is_flat)
        if not is_flat.all() and _differ(normals, corner_normals(mesh), _SAME_SHADING).any():
            mesh.custom_normals = normals
            mesh.attributes.pop(SHARP_FACE, None)

    def _split_edges(self, corner_values: Array, tolerance: float) -> Mask:
        """Returns whether the values jump across each edge."""
        is_split = np.zeros(len(self._mesh.edges), bool)
        for near, across, edges in self._comparisons:
            is_split[
                edges[_differ(take_rows(corner_values, near), take_rows(corner_values, across), tolerance)]
            ] = True
        return is_split

    def _set_flags(self, name: str, domain: Domain, flags: Mask) -> None:
        if flags.any():
            self._mesh.attributes[name] = Attribute(domain, AttributeType.BOOLEAN, flags)


def _differ(first: Array, second: Array, tolerance: float) -> Mask:
    """Returns whether each pair of vectors is further apart than the tolerance."""
    with np.errstate(over="ignore", invalid="ignore"):
        return in_blocks(lambda a, b: dot(a - b, a - b) > tolerance**2, first, second)
