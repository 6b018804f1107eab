"""Writes values on corners, such as normals, UVs and colours, in the terms of either revision."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...mesh import Attribute, Domain, Mesh
from ...mesh.arrays import (
    Array,
    Mask,
    Ragged,
    in_blocks,
    list_indices,
    rows_that_differ,
    take_rows,
    zero_non_finite,
)
from ...mesh.model import corner_elements, on_corners
from .surface_layout import SurfaceLayout
from .target import Target
from .vertex_instances import number_instances


class BindingWriter:
    """Binds one attribute of a mesh to any of the mesh's surfaces, which then share the stored values."""

    def __init__(
        self, target: Target, mesh: Mesh, attribute: Attribute, to_file: Callable[[Array], Array]
    ) -> None:
        """`to_file` converts the attribute's values to the file's conventions."""
        self._target = target
        self._mesh = mesh
        self._attribute = attribute
        self._to_file = to_file

    def write(
        self, surface: SurfaceLayout, key: str, old_key: str, old_topology_key: str | None
    ) -> dict[str, Any]:
        """Returns the JSON members that bind the values to a surface.

        The current revision has one binding, under `key`. The 2025-09 revision has a plain accessor for the
        triangles' corners under `old_key`, and one for the faces' corners under `old_topology_key`.
        """
        options = self._target.options
        if not options.is_old_revision:
            return {key: self._write_binding(surface)}
        members = {old_key: self._store(take_rows(self._corner_values, surface.triangles.ravel()))}
        if old_topology_key and options.topology:
            _, first_uses = _vertex_instances(surface)
            members[old_topology_key] = self._store(self._corner_values[surface.corners[first_uses]])
        return members

    def _store(self, values: Array) -> int:
        # G4MF has no use for NaN or infinity. The mesh's extras keep the true values.
        return self._target.store(zero_non_finite(self._to_file(values)))

    def _write_binding(self, surface: SurfaceLayout) -> dict[str, Any]:
        target = self._target
        accessor, indices = self._indexed_values
        is_per_vertex = indices is self._mesh.corner_vertices
        simplexes = surface.simplexes if is_per_vertex else take_rows(indices, surface.triangles)
        binding: dict[str, Any] = {"values": accessor, "simplexes": target.store_indices(simplexes.ravel())}
        if target.options.topology:
            face_corners = target.store_lists(Ragged(surface.offsets, surface.select_corners(indices)))
            binding["geometry"] = [{"accessor": face_corners, "geometryDimension": 2}]
        return binding

    @cached_property
    def _corner_values(self) -> Array:
        return on_corners(self._mesh, self._attribute)

    @cached_property
    def _indexed_values(self) -> tuple[int, Array]:
        """The accessor of the values, and each corner's index into that accessor."""
        attribute = self._attribute
        if attribute.domain is Domain.CORNER:
            values, indices = _deduplicate(self._mesh, attribute.values)
            return self._store(values), indices
        return self._store(attribute.values), corner_elements(self._mesh, attribute.domain)


def values_as_read_back(target: Target, values: Array, surfaces: list[SurfaceLayout]) -> Array:
    """Returns the corner values that a reader will get from the file.

    They differ only in the 2025-09 revision, which has one value where a face visits a vertex twice.
    """
    if not target.options.is_old_revision:
        return values
    read_back = values.copy()
    for surface in surfaces:
        instances, first_uses = _vertex_instances(surface)
        read_back[surface.corners] = values[surface.corners[first_uses[instances]]]
    return read_back


def _vertex_instances(surface: SurfaceLayout) -> tuple[Array, Array]:
    """Returns the vertex instance of each of the surface's corners, and the first corner of each instance."""
    return number_instances(
        list_indices(surface.offsets), surface.select_corners(surface.mesh.corner_vertices)
    )


def _deduplicate(mesh: Mesh, values: Array) -> tuple[Array, Array]:
    """Returns corner values with most repeats removed, and each corner's index into the result.

    A value is stored once for a vertex or once for a face, which finds most repeats without sorting. The
    vertices' values come first, so that the indices mostly repeat the mesh's own, and compress well.
    """
    vertices = mesh.corner_vertices
    vertex_count = len(mesh.positions)
    # Each vertex takes the value of any one of its corners.
    vertex_corners = np.zeros(vertex_count, np.int32)
    vertex_corners[vertices] = np.arange(len(values), dtype=np.int32)
    vertex_values = take_rows(values, vertex_corners)

    def differs_from_vertex(block_values: Array, block_vertices: Array) -> Mask:
        return rows_that_differ(block_values, vertex_values.take(block_vertices, axis=0))

    split_corners = np.flatnonzero(in_blocks(differs_from_vertex, values, vertices))
    if not len(split_corners):
        return vertex_values, vertices

    # The other corners need added values. A run of equal values within one face shares one.
    split_values = take_rows(values, split_corners)
    faces = mesh.face_offsets.searchsorted(split_corners.astype(np.int32), side="right")
    starts_run = np.ones(len(split_corners), bool)
    starts_run[1:] = (faces[1:] != faces[:-1]) | rows_that_differ(split_values[1:], split_values[:-1])
    indices = vertices.copy()
    indices[split_corners] = vertex_count - 1 + starts_run.cumsum()
    return np.concatenate([vertex_values, split_values[starts_run]]), indices
