"""Reads the mesh that an object or an instance shows, with or without its modifiers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...formats.losses import Losses
from ...formats.scene import SceneMesh
from ...mesh import MeshError, check_mesh
from ..meshes import outside_edit_mode, read_mesh, read_shading, read_triangles
from ..temporary import removed_afterwards
from ..validation import repair_copy
from ..vertex_groups import GroupTable
from .material_collector import MaterialCollector

CONVERTED_TYPES = ("CURVE", "SURFACE", "FONT", "META")


class MeshCollector:
    def __init__(self, materials: MaterialCollector, losses: Losses) -> None:
        self._materials = materials
        self._losses = losses
        self._meshes: dict[object, SceneMesh | None] = {}

    def unmodified(self, owner: Any) -> SceneMesh | None:
        if owner.type == "META":  # Metaballs have a shape only together, once they are evaluated.
            return self.modified(owner, None)
        if owner.data not in self._meshes:
            with outside_edit_mode(owner.data) if owner.type == "MESH" else _converted(owner) as mesh:
                self._meshes[owner.data] = self._read(mesh, owner.data.name, GroupTable.of(owner))
        return self._meshes[owner.data]

    def modified(self, owner: Any, skin: Any) -> SceneMesh | None:
        """With every modifier applied but `skin`. Shape keys are mixed in."""
        with _switched_off(skin):
            depsgraph = bpy.context.evaluated_depsgraph_get()
            evaluated = owner.evaluated_get(depsgraph)
            with _converted(evaluated, preserve_all_data_layers=True, depsgraph=depsgraph) as mesh:
                content = self._read(mesh, owner.data.name, GroupTable.of(evaluated))
        if content:
            content.mesh.shape_keys = []
        return content

    def instanced(self, evaluated: Any) -> SceneMesh | None:
        """The mesh of a depsgraph instance. Call this while the instances are being iterated."""
        key = evaluated.data.as_pointer()
        if key not in self._meshes:
            with _converted(evaluated) as mesh:
                content = self._meshes[key] = self._read(mesh, evaluated.data.name, GroupTable.of(evaluated))
            if content:
                content.mesh.shape_keys = []
        return self._meshes[key]

    def _read(self, mesh: Any, name: str, groups: GroupTable) -> SceneMesh | None:
        if mesh is None:  # as for a curve with one point
            return None
        try:
            return self._read_checked(mesh, name, groups)
        except MeshError as fault:
            self._losses.add("Invalid meshes were repaired in the file", f"{name} ({fault})")
        with removed_afterwards(mesh.copy()) as copy:
            repair_copy(copy)
            return self._read_checked(copy, name, groups)

    def _read_checked(self, mesh: Any, name: str, groups: GroupTable) -> SceneMesh:
        model = read_mesh(mesh, groups, self._losses)
        model.name = name
        check_mesh(model)
        materials = [self._materials.material(material) for material in mesh.materials]
        return SceneMesh(model, materials, read_triangles(mesh), read_shading(mesh, model))


@contextmanager
def _converted(owner: Any, **options: Any) -> Iterator[Any]:
    try:
        yield owner.to_mesh(**options)
    finally:
        owner.to_mesh_clear()


@contextmanager
def _switched_off(modifier: Any) -> Iterator[None]:
    was_on = modifier and modifier.show_viewport
    try:
        if was_on:
            modifier.show_viewport = False
        yield
    finally:
        if was_on:
            modifier.show_viewport = True
