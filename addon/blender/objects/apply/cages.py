"""Puts cages in the place of the finished meshes that the file draws."""

from typing import NamedTuple

import bpy

from ....scene.losses import Losses
from ....scene.state import Cage
from ...access import copy_properties, linked_materials
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ..results import measure_mesh, measures_match
from .imported import Imported
from .swap import DataSwap, copy_animation

_Slots = dict[int, bpy.types.Material | None]
# Blender refuses any other wrong datablock as an object's data. A damaged file can name any.
_NEVER_OBJECT_DATA = (bpy.types.Object, bpy.types.Image)


class Finished(NamedTuple):
    """What the importer gave an object: its mesh, and the materials that are linked to the object."""

    mesh: bpy.types.Mesh | None
    object_materials: _Slots


class Cages:
    """Gives imported objects their cages, and remembers their finished meshes for a fallback."""

    def __init__(self, table: DatablockTable, losses: Losses) -> None:
        # This has the objects that have their cages now.
        self.finished: dict[Imported, Finished] = {}
        self._table = table
        self._losses = losses

    def put_in(self, cages: dict[Imported, Cage]) -> None:
        """Gives objects their cages, which the table must have created. Warns of those that are of no use."""
        with DataSwap([imported.obj for imported in cages]) as swap:
            for imported, cage in cages.items():
                self._put_in(imported, cage, swap)

    def _put_in(self, imported: Imported, cage: Cage, swap: DataSwap) -> None:
        obj, data = imported.obj, self._table.resolve(cage.id)
        if obj.type in ("CAMERA", "LIGHT") and data == obj.data:
            return  # The format has held it after all.
        mesh = obj.data if isinstance(obj.data, bpy.types.Mesh) else None
        expected = cage.result
        if cage.needs_source and not cage.is_applied and isinstance(data, bpy.types.Mesh):
            expected = measure_mesh(data)  # The node shows this very mesh, with baked materials.
        is_changed = bool(expected) and not measures_match(expected, measure_mesh(mesh))
        if is_changed or obj.type not in ("MESH", "EMPTY"):
            self._losses.add(BlenderLoss.DAMAGED_CAGES, obj.name, "it is not the mesh that was exported")
            return
        if data is None or isinstance(data, _NEVER_OBJECT_DATA):
            cause = self._table.errors.get(cage.id, "its cage is missing")
            self._losses.add(BlenderLoss.DAMAGED_CAGES, obj.name, cause)
            return
        finished = Finished(mesh, linked_materials(obj))
        try:
            imported.obj = swap.with_data(obj, data)
        except RuntimeError:
            self._losses.add(BlenderLoss.DAMAGED_CAGES, obj.name, "its cage is missing")
            return
        self._table.rebind(imported.state.id, imported.obj)
        self.finished[imported] = finished
        if mesh and isinstance(data, bpy.types.Mesh):
            copy_properties(mesh, data)
            copy_animation(mesh.shape_keys, data.shape_keys)

    def link_materials(self, imported: Imported, cage: Cage) -> None:
        """Restores the slots that are linked to the object. The cage must have its own slots by now."""
        record, writer = cage.object_materials, self._table.writer()
        slots = [int(slot) for slot in record.array("slots") if isinstance(slot, int | float)]
        link_slots(
            imported.obj, {slot: writer.linked(record, str(slot), bpy.types.Material) for slot in slots}
        )

    def remove_finished_meshes(self) -> None:
        meshes = {finished.mesh for finished in self.finished.values()}
        self._table.remove({mesh for mesh in meshes if mesh and not mesh.users})


def link_slots(obj: bpy.types.Object, materials: _Slots) -> None:
    """Links these slots to the object, with these materials, and all other slots to its data."""
    for index, slot in enumerate(obj.material_slots):
        slot.link = "OBJECT" if index in materials else "DATA"
        if index in materials:
            slot.material = materials[index]
