"""The mesh that a file gets for an object: its own, a converted curve, or the result of its modifiers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy

from ...mesh import Mesh, MeshError, check_mesh
from ...scene.losses import Losses
from ..access import mesh_of
from ..losses import BlenderLoss
from ..mesh.capture import outside_edit_mode, read_mesh
from ..mesh.validation import repair_copy
from ..mesh.vertex_groups import GroupTable
from ..temporary import Scratch

CONVERTED_TYPES = ("CURVE", "SURFACE", "FONT", "META")


@dataclass(frozen=True, eq=False)
class Geometry:
    """A mesh in `bpy.data`, which may be a temporary one."""

    name: str
    # Vertex groups can be reached only through an object.
    holder: bpy.types.Object
    # The datablock that it was made from, whose properties it stands for.
    source: bpy.types.ID | None

    @property
    def mesh(self) -> bpy.types.Mesh:
        return mesh_of(self.holder)

    @property
    def groups(self) -> GroupTable:
        return GroupTable.of(self.holder)


def has_geometry(obj: bpy.types.Object) -> bool:
    return obj.type == "MESH" or obj.type in CONVERTED_TYPES


class Geometries:
    """Objects that share their data get one Geometry."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._known: dict[object, Geometry | None] = {}

    def unmodified(self, obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Geometry | None:
        # Metaballs have a shape only together.
        key = obj if obj.type == "META" else obj.data
        if key in self._known:
            return self._known[key]
        if obj.type == "MESH":
            self._known[key] = Geometry(obj.data.name, obj, obj.data)
        else:  # Text follows a curve only once it is evaluated.
            self._known[key] = self.copy_of(obj if obj.modifiers else obj.evaluated_get(depsgraph), obj.data)
        return self._known[key]

    def modified(self, obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Geometry | None:
        """With its shape keys mixed in."""
        options = {"preserve_all_data_layers": True, "depsgraph": depsgraph}
        return self.copy_of(obj.evaluated_get(depsgraph), obj.data, **options)

    def instanced(self, evaluated: bpy.types.Object) -> Geometry | None:
        """Call this while the instances are being iterated."""
        key = evaluated.data.as_pointer()
        if key not in self._known:
            self._known[key] = self.copy_of(evaluated, None)
        return self._known[key]

    def forget_instances(self) -> None:
        """Once the scene is evaluated again, another mesh may have the address of an old one."""
        self._known = {key: each for key, each in self._known.items() if not isinstance(key, int)}

    def copy_of(self, obj: bpy.types.Object, source: bpy.types.ID | None, **options: Any) -> Geometry | None:
        name = (source or obj.data).name
        try:
            mesh = self._scratch.add(bpy.data.meshes.new_from_object(obj, **options))
        except RuntimeError:  # as for a curve with one point
            return None
        return Geometry(name, self._scratch.holder(mesh), source)


@contextmanager
def checked_mesh(geometry: Geometry, losses: Losses) -> Iterator[tuple[bpy.types.Mesh, Mesh]]:
    """Its mesh and the model of that; or else a repaired copy and its model."""

    def read(mesh: bpy.types.Mesh) -> tuple[bpy.types.Mesh, Mesh]:
        model = read_mesh(mesh, geometry.groups, losses)
        model.name = geometry.name
        check_mesh(model)
        return mesh, model

    with outside_edit_mode(geometry.mesh) as mesh, Scratch() as scratch:
        try:
            result = read(mesh)
        except MeshError as fault:
            losses.add(BlenderLoss.REPAIRED_MESHES, geometry.name, fault)
            repair_copy(copy := scratch.add(mesh.copy()))
            result = read(copy)
        yield result


@contextmanager
def switched_off(modifiers: list[bpy.types.Modifier]) -> Iterator[None]:
    shown = [each for each in modifiers if each.show_viewport]
    try:
        for modifier in shown:
            modifier.show_viewport = False
        yield
    finally:
        for modifier in shown:
            modifier.show_viewport = True
