"""Finds the faces that show a material, and judges whether their UVs can take a bake."""

from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np

from ....mesh.arrays import Array, Floats
from ....mesh.model import MATERIAL_INDEX
from ...mesh.bulk import get_unsigned, read_layer
from ...mesh.capture import read_triangles

_TOLERANCE = 1e-4
# Islands that fill less of the square than this would waste most of a texture.
_MIN_COVERAGE = 0.05
# This share of a surface may overlap, or have no area in the UV map.
_MAX_FAULTY_SHARE = 0.002
# The search for overlaps uses a grid of at most this size, and tests about this many of its points.
_GRID_SIZE = 512
_MAX_POINTS = 2_000_000


@dataclass(frozen=True)
class Patch:
    """The faces of a mesh that are in some of its material slots."""

    mesh: bpy.types.Mesh
    slots: tuple[int, ...]

    @cached_property
    def faces(self) -> Array:
        """Tells for each face of the mesh whether it is in the patch."""
        if MATERIAL_INDEX not in self.mesh.attributes:
            return np.full(len(self.mesh.polygons), 0 in self.slots)
        indices = read_layer(self.mesh, MATERIAL_INDEX, "value", np.int32)
        return np.isin(np.clip(indices, 0, len(self.mesh.materials) - 1), self.slots)

    @cached_property
    def face_sizes(self) -> Array:
        return np.diff(get_unsigned(self.mesh.polygons, "loop_start"), append=len(self.mesh.loops))

    @cached_property
    def corners(self) -> Array:
        """Tells for each corner of the mesh whether it is in the patch."""
        return np.repeat(self.faces, self.face_sizes)

    @cached_property
    def triangles(self) -> Array:
        """Returns the three corners of each triangle."""
        triangles = read_triangles(self.mesh)
        return triangles[self.corners[triangles[:, 0]]]

    @cached_property
    def areas(self) -> Array:
        """Returns the area of each triangle, in the mesh's own space."""
        vertices = read_layer(self.mesh, ".corner_vert", "value", np.int32)[self.triangles]
        points = read_layer(self.mesh, "position", "vector", np.float32, 3)[vertices].astype(float)
        normals = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])
        return np.nan_to_num(np.linalg.norm(normals, axis=1) / 2, posinf=0)

    @cached_property
    def area(self) -> float:
        return float(self.areas.sum())

    def uvs_in_square(self, name: str) -> Floats | None:
        """Returns each triangle's UVs, or None if the map is missing or leaves the unit square.

        An empty name stands for the UV map that is active for rendering.
        """
        name = name or render_uv_map(self.mesh)
        if name not in self.mesh.uv_layers:
            return None
        uvs = read_layer(self.mesh, name, "vector", np.float32, 2)[self.triangles]
        return uvs if (np.abs(uvs - 0.5) <= 0.5 + _TOLERANCE).all() else None

    @cached_property
    def has_own_islands(self) -> bool:
        """Tells whether the UV map for rendering gives each point of the patch a place of its own."""
        uvs = self.uvs_in_square("")
        if uvs is None:
            return False
        spans = uv_areas(uvs)
        if not _MIN_COVERAGE <= spans.sum() <= 1 + _TOLERANCE:
            return False
        has_area = spans > 0
        if self.areas[~has_area].sum() > _MAX_FAULTY_SHARE * self.area:
            return False
        return _overlapping_share(uvs[has_area]) <= _MAX_FAULTY_SHARE


def render_uv_map(mesh: bpy.types.Mesh) -> str:
    """Returns the name of the UV map that is active for rendering, or an empty string if there is none."""
    return next((layer.name for layer in mesh.uv_layers if layer.active_render), "")


def _cross(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def uv_areas(uvs: Floats) -> Array:
    return np.abs(_cross(uvs[:, 1] - uvs[:, 0], uvs[:, 2] - uvs[:, 0])) / 2


def _overlapping_share(uvs: Floats) -> float:
    """Returns the share of the covered points of a grid that are inside more than one triangle."""
    box_area = np.ptp(uvs, axis=1).prod(axis=1).sum()
    size = min(_GRID_SIZE, int(np.sqrt(_MAX_POINTS / box_area)) + 1)
    # The odd offset keeps the grid's points off the edges of regular layouts.
    points = uvs.astype(float) * size + (0.318, 0.577)
    low = np.ceil(points.min(axis=1)).astype(int)
    extent = np.floor(points.max(axis=1)).astype(int) - low + 1
    counts = extent.prod(axis=1)
    owners = np.repeat(np.arange(len(uvs)), counts)
    places = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    samples = low[owners] + np.column_stack(np.divmod(places, extent[owners, 1]))
    turns = np.zeros(len(owners))
    for corner in range(3):
        start, end = points[owners, corner - 1], points[owners, corner]
        turns += np.sign(_cross(end - start, samples - start))
    inside = samples[np.abs(turns) == 3]
    hits = np.bincount(inside[:, 0] * (size + 2) + inside[:, 1])
    return np.count_nonzero(hits > 1) / max(np.count_nonzero(hits), 1)
