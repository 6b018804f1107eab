"""Finds the mesh that a file gets for an object: its own, a converted curve, or its modifiers' result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy

from ...mesh import Mesh, MeshError, check_mesh
from ...scene.losses import Losses
from ..access import mesh_of, present
from ..losses import BlenderLoss
from ..mesh.capture import outside_edit_mode, read_mesh
from ..mesh.validation import repair_copy
from ..mesh.vertex_groups import GroupTable
from ..temporary import Scratch

# Objects of these types are converted to meshes for viewers.
CONVERTED_TYPES = ("CURVE", "SURFACE", "FONT", "META")


@dataclass(frozen=True, eq=False)
class Geometry:
    """A mesh in `bpy.data`, which may be a temporary one."""

    name: str
    # This object has the mesh. Vertex groups can be reached only through an object.
    obj: bpy.types.Object
    # The mesh was made from this datablock, and stands for its properties.
    source: bpy.types.ID | None

    @property
    def mesh(self) -> bpy.types.Mesh:
        return mesh_of(self.obj)

    @property
    def groups(self) -> GroupTable:
        return GroupTable.of(self.obj)


def has_geometry(obj: bpy.types.Object) -> bool:
    return obj.type == "MESH" or obj.type in CONVERTED_TYPES


class Geometries:
    """Makes the geometry of objects. Objects that share their data get the same `Geometry`.

    Each method returns None for an object that gives no mesh, such as a curve with one point.
    """

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._unmodified: dict[bpy.types.ID, Geometry | None] = {}
        self._instanced: dict[int, Geometry | None] = {}

    def unmodified(self, obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Geometry | None:
        """Returns the object's geometry before its modifiers."""
        data = present(obj.data)
        # Metaballs have a shape only together, so two objects with the same data differ.
        key = obj if obj.type == "META" else data
        if key not in self._unmodified:
            if obj.type == "MESH":
                self._unmodified[key] = Geometry(data.name, obj, data)
            else:  # Text follows a curve only once it is evaluated.
                self._unmodified[key] = self._copy(
                    obj if obj.modifiers else obj.evaluated_get(depsgraph), data
                )
        return self._unmodified[key]

    def modified(
        self, obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph, source: bpy.types.ID | None = None
    ) -> Geometry | None:
        """Returns the result of the object's modifiers, with its shape keys mixed in."""
        return self._copy(obj.evaluated_get(depsgraph), source or obj.data, depsgraph)

    def instanced(self, evaluated: bpy.types.Object) -> Geometry | None:
        """Returns the geometry of an instance. Call this while the depsgraph's instances are iterated."""
        address = present(evaluated.data).as_pointer()
        if address not in self._instanced:
            self._instanced[address] = self._copy(evaluated, None)
        return self._instanced[address]

    def forget_instances(self) -> None:
        """Once the scene is evaluated again, a new mesh may have the address of an old one."""
        self._instanced.clear()

    def _copy(
        self, obj: bpy.types.Object, source: bpy.types.ID | None, depsgraph: bpy.types.Depsgraph | None = None
    ) -> Geometry | None:
        """With a depsgraph, Blender evaluates the object again and keeps all of its layers."""
        name = present(source or obj.data).name
        try:
            mesh = bpy.data.meshes.new_from_object(
                obj, preserve_all_data_layers=depsgraph is not None, depsgraph=depsgraph
            )
        except RuntimeError:
            return None
        return Geometry(name, self._scratch.add_object(self._scratch.add(mesh)), source)


@contextmanager
def checked_mesh(geometry: Geometry, losses: Losses) -> Iterator[tuple[bpy.types.Mesh, Mesh]]:
    """Yields the geometry's mesh and its model. If the mesh is invalid, both are of a repaired copy."""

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
            copy = scratch.add(mesh.copy())
            repair_copy(copy)
            result = read(copy)
        yield result


@contextmanager
def switched_off(modifiers: Iterable[bpy.types.Modifier]) -> Iterator[None]:
    """Switches the modifiers off in the viewport for the length of the block."""
    shown = [modifier for modifier in modifiers if modifier.show_viewport]
    try:
        for modifier in shown:
            modifier.show_viewport = False
        yield
    finally:
        for modifier in shown:
            modifier.show_viewport = True
