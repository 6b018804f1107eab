"""Writes per-corner values in the terms of either revision."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...mesh import Attribute, Domain, Mesh
from ...mesh.arrays import Array, Ragged, finite, in_blocks, owners, pick, rows_that_differ
from ...mesh.model import corner_elements, on_corners
from .instances import number_instances
from .surface_layout import SurfaceLayout
from .target import Target


class CornerValues:
    """One value for each corner of a mesh, ready to be bound to any of its surfaces."""

    def __init__(
        self, target: Target, mesh: Mesh, layer: Attribute, to_file: Callable[[Array], Array]
    ) -> None:
        self._target = target
        self._mesh = mesh
        self._layer = layer
        self._to_file = to_file

    def members(
        self, surface: SurfaceLayout, key: str, old_key: str, old_topology_key: str | None
    ) -> dict[str, Any]:
        """The binding under `key`; in the 2025-09 revision, a plain accessor for each kind of instance."""
        target = self._target
        if not target.options.is_old:
            return {key: self._binding(surface)}
        members = {old_key: self._store(pick(self._values, surface.triangles.ravel()))}
        if old_topology_key and target.options.topology:
            members[old_topology_key] = self._store(self._values[surface.corners[_instances(surface)[1]]])
        return members

    def _store(self, values: Array) -> int:
        """The format has no use for NaN; our extras keep the true values."""
        return self._target.store(finite(self._to_file(values)))

    def _binding(self, surface: SurfaceLayout) -> dict[str, Any]:
        target, (accessor, indices) = self._target, self._shared
        is_per_vertex = indices is self._mesh.corner_vertices
        simplexes = surface.simplexes if is_per_vertex else pick(indices, surface.triangles)
        binding: dict[str, Any] = {"values": accessor, "simplexes": target.store_indices(simplexes.ravel())}
        if target.options.topology:
            corners = target.store_lists(Ragged(surface.offsets, surface.of_corners(indices)))
            binding["geometry"] = [{"accessor": corners, "geometryDimension": 2}]
        return binding

    @cached_property
    def _values(self) -> Array:
        return on_corners(self._mesh, self._layer)

    @cached_property
    def _shared(self) -> tuple[int, Array]:
        """The accessor of the values, and each corner's index into it."""
        layer = self._layer
        if layer.domain is Domain.CORNER:
            values, indices = _without_repeats(self._mesh, layer.values)
        else:
            values, indices = layer.values, corner_elements(self._mesh, layer.domain)
        return self._store(values), indices


def as_read_back(target: Target, values: Array, surfaces: list[SurfaceLayout]) -> Array:
    """The 2025-09 revision has only one value where a face visits a vertex twice."""
    if not target.options.is_old:
        return values
    read_back = values.copy()
    for surface in surfaces:
        instances, first_uses = _instances(surface)
        read_back[surface.corners] = values[surface.corners[first_uses[instances]]]
    return read_back


def _instances(surface: SurfaceLayout) -> tuple[Array, Array]:
    return number_instances(owners(surface.offsets), surface.of_corners(surface.mesh.corner_vertices))


def _without_repeats(mesh: Mesh, values: Array) -> tuple[Array, Array]:
    """Store a value once for a vertex or for a face. That finds most repeats with no sort.

    The vertices' values come first, so that the indices mostly repeat the mesh's own, and compress well.
    """
    vertices, vertex_count = mesh.corner_vertices, len(mesh.positions)
    a_corner = np.zeros(vertex_count, np.int32)
    a_corner[vertices] = np.arange(len(values), dtype=np.int32)
    of_vertices = pick(values, a_corner)
    rest = np.flatnonzero(
        in_blocks(lambda own, at: rows_that_differ(own, of_vertices.take(at, axis=0)), values, vertices)
    )
    if not len(rest):
        return of_vertices, vertices
    others, faces = pick(values, rest), mesh.face_offsets.searchsorted(rest.astype(np.int32), side="right")
    is_new = np.ones(len(rest), bool)
    is_new[1:] = (faces[1:] != faces[:-1]) | rows_that_differ(others[1:], others[:-1])
    indices = vertices.copy()
    indices[rest] = vertex_count - 1 + is_new.cumsum()
    return np.concatenate([of_vertices, others[is_new]]), indices
