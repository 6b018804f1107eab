"""Marks seams where UVs part and sharp edges where normals part."""

import numpy as np

from ..arrays import Array, Floats, Mask, components, in_blocks, next_values, owners, pick
from ..geometry import dot, face_normals, unit_vectors
from ..model import SHARP_EDGE, SHARP_FACE, UV_SEAM, Attribute, AttributeType, Domain, Mesh
from ..shading import corner_normals

# Between unit normals. Blender's exporter rounds them to four decimals. The second is half a degree.
_SAME_NORMAL, _SAME_SHADING = 4e-4, 0.009
_SAME_UV = 1e-6


class Marks:
    def __init__(self, mesh: Mesh, rows: Array) -> None:
        """Corners with the same entry in `rows` are known to agree in everything."""
        self._mesh = mesh
        own = np.arange(len(rows), dtype=np.int32)
        leaders = np.empty(len(mesh.edges), np.int32)
        leaders[mesh.corner_edges] = own
        leaders = pick(leaders, mesh.corner_edges)
        # Each side of an edge is compared with one of them, at both ends.
        self._ones = np.flatnonzero(leaders != own).astype(np.int32)
        self._others = pick(leaders, self._ones)
        following = next_values(own, mesh.face_offsets)
        one, other = self._ones, self._others
        one_end, other_end = pick(following, one), pick(following, other)
        is_along = pick(mesh.corner_vertices, one) == pick(mesh.corner_vertices, other)
        self._ends = []
        for here, there in (
            (one, np.where(is_along, other, other_end)),
            (one_end, np.where(is_along, other_end, other)),
        ):
            is_split = pick(rows, here) != pick(rows, there)
            self._ends.append((here[is_split], there[is_split], mesh.corner_edges[one[is_split]]))

    def _parted(self, values: Array, tolerance: float) -> Mask:
        parted = np.zeros(len(self._mesh.edges), bool)
        for here, there, edges in self._ends:
            parted[edges[_differ(pick(values, here), pick(values, there), tolerance)]] = True
        return parted

    def _set(self, name: str, domain: Domain, flags: Mask) -> None:
        if flags.any():
            self._mesh.attributes[name] = Attribute(domain, AttributeType.BOOLEAN, flags)

    def add_seams(self) -> None:
        """Of the first UV map: a second is often a light map, which is cut everywhere."""
        for name in self._mesh.uv_maps[:1]:
            self._set(UV_SEAM, Domain.EDGE, self._parted(self._mesh.attributes[name].values, _SAME_UV))

    def add_shading(self, normals: Floats) -> None:
        """`normals` has one for each corner, or zero where the face is to be flat."""
        mesh = self._mesh
        starts, faces = mesh.face_offsets[:-1], owners(mesh.face_offsets)
        is_absent = dot(normals, normals) == 0
        if is_absent.all():
            self._set(SHARP_FACE, Domain.FACE, np.ones(len(starts), bool))
            return
        own, normals = pick(face_normals(mesh), faces), unit_vectors(normals)
        normals[is_absent] = own[is_absent]
        is_sharp = self._parted(normals, _SAME_NORMAL)
        self._set(SHARP_EDGE, Domain.EDGE, is_sharp)
        is_flat = ~np.logical_or.reduceat(_differ(normals, own, _SAME_NORMAL), starts)
        if is_flat.any() and not is_flat.all():
            # A level part of a smooth surface is smooth too.
            is_joined = ~is_sharp[mesh.corner_edges[self._ones]]
            patches = components(len(starts), faces[self._ones[is_joined]], faces[self._others[is_joined]])
            is_flat = np.bincount(patches[~is_flat], minlength=len(starts))[patches] == 0
        self._set(SHARP_FACE, Domain.FACE, is_flat)
        if not is_flat.all() and _differ(normals, corner_normals(mesh), _SAME_SHADING).any():
            mesh.custom_normals = normals
            mesh.attributes.pop(SHARP_FACE, None)


def _differ(ones: Array, others: Array, tolerance: float) -> Mask:
    with np.errstate(over="ignore", invalid="ignore"):
        return in_blocks(lambda one, other: dot(one - other, one - other) > tolerance**2, ones, others)
