"""Writes per-corner values in the terms of either revision."""

from functools import cached_property
from typing import Any

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Ragged, owners, rows_that_differ
from .instances import number_instances
from .surface_layout import SurfaceLayout
from .target import Target


class CornerValues:
    """One value for each corner of a mesh, ready to be bound to any of its surfaces."""

    def __init__(self, target: Target, mesh: Mesh, values: Array) -> None:
        self._target = target
        self._mesh = mesh
        self._values = values

    def members(
        self, surface: SurfaceLayout, key: str, old_key: str, old_topology_key: str | None
    ) -> dict[str, Any]:
        """The binding under `key`; in the 2025-09 revision, a plain accessor for each kind of instance."""
        target = self._target
        if not target.options.is_old:
            return {key: self._binding(surface)}
        members = {old_key: target.store(self._values[surface.triangles.ravel()])}
        if old_topology_key and target.options.topology:
            members[old_topology_key] = target.store(
                self._values[surface.corners[self._instances(surface)[1]]]
            )
        return members

    def as_read_back(self, surfaces: list[SurfaceLayout]) -> Array:
        """The 2025-09 revision has only one value where a face visits a vertex twice."""
        if not self._target.options.is_old:
            return self._values
        values = self._values.copy()
        for surface in surfaces:
            instances, first_uses = self._instances(surface)
            values[surface.corners] = self._values[surface.corners[first_uses[instances]]]
        return values

    def _instances(self, surface: SurfaceLayout) -> tuple[Array, Array]:
        return number_instances(owners(surface.offsets), self._mesh.corner_vertices[surface.corners])

    def _binding(self, surface: SurfaceLayout) -> dict[str, Any]:
        target, (accessor, indices) = self._target, self._shared
        binding: dict[str, Any] = {
            "values": accessor,
            "simplexes": target.store_indices(indices[surface.triangles.ravel()]),
        }
        if target.options.topology:
            corners = target.store_lists(Ragged(surface.offsets, indices[surface.corners]))
            binding["geometry"] = [{"accessor": corners, "geometryDimension": 2}]
        return binding

    @cached_property
    def _shared(self) -> tuple[int, Array]:
        """Store a value once for a smooth vertex or a flat face. That finds most repeats with no sort."""
        mesh, values = self._mesh, self._values
        own = np.arange(len(values), dtype=np.int32)
        at_vertex = np.zeros(len(mesh.positions), np.int32)
        at_vertex[mesh.corner_vertices] = own
        sources = at_vertex[mesh.corner_vertices]
        rest = own[rows_that_differ(values, values.take(sources, axis=0))]
        in_face = mesh.face_offsets[np.searchsorted(mesh.face_offsets, rest, side="right") - 1]
        sources[rest] = np.where(rows_that_differ(values[rest], values[in_face]), rest, in_face)
        kept = np.zeros(len(values), bool)
        kept[sources] = True
        return self._target.store(values[kept]), (np.cumsum(kept, dtype=np.int32) - 1)[sources]
