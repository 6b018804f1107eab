"""Reads the mesh that an object or an instance shows, with or without its modifiers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...mesh import MeshError, check_mesh
from ...scene.losses import Losses
from ...scene.model import SceneMesh
from ..mesh.capture import outside_edit_mode, read_mesh, read_shading, read_triangles
from ..mesh.validation import repair_copy
from ..mesh.vertex_groups import GroupTable
from ..temporary import removed_afterwards
from .material_collector import MaterialCollector

CONVERTED_TYPES = ("CURVE", "SURFACE", "FONT", "META")


class MeshCollector:
    def __init__(self, materials: MaterialCollector, losses: Losses) -> None:
        self._materials = materials
        self._losses = losses
        self._meshes: dict[object, SceneMesh | None] = {}

    def unmodified(self, obj: Any) -> SceneMesh | None:
        if obj.type == "META":  # Metaballs have a shape only together, once they are evaluated.
            return self.modified(obj, None)
        if obj.data not in self._meshes:
            with outside_edit_mode(obj.data) if obj.type == "MESH" else _converted(obj) as mesh:
                self._meshes[obj.data] = self._read(mesh, obj.data.name, GroupTable.of(obj))
        return self._meshes[obj.data]

    def modified(self, obj: Any, skin: Any) -> SceneMesh | None:
        """With every modifier applied but `skin`. Shape keys are mixed in."""
        with _switched_off(skin):
            depsgraph = bpy.context.evaluated_depsgraph_get()
            evaluated = obj.evaluated_get(depsgraph)
            with _converted(evaluated, preserve_all_data_layers=True, depsgraph=depsgraph) as mesh:
                content = self._read(mesh, obj.data.name, GroupTable.of(evaluated))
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
def _converted(obj: Any, **options: Any) -> Iterator[Any]:
    try:
        yield obj.to_mesh(**options)
    finally:
        obj.to_mesh_clear()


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
