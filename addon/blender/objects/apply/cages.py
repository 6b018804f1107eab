"""Puts cages in the place of the finished meshes that the file draws, and can take that back."""

from collections.abc import Mapping
from typing import Any

import bpy

from ....formats.common.packed_mesh import unpack_mesh
from ....mesh import MeshError
from ....scene.losses import Losses
from ....scene.stacks import Cage, Library, Reference, Table
from ....storage.json_tree import FormatError
from ...access import copy_properties, linked_materials
from ...data.curves import fill_shape, new_shape
from ...losses import BlenderLoss
from ...mesh.apply import fill_mesh
from ...rna.codec import StructWriter
from ...rna.details import apply_details
from ...rna.library_apply import LibraryApply
from ..results import are_alike, measure
from .imported import Imported
from .swap import copy_animation, with_data

_Slots = dict[int, bpy.types.Material | None]


class Cages:
    def __init__(
        self, library: Library, blocks: LibraryApply, by_id: Mapping[int | None, Imported], losses: Losses
    ) -> None:
        # For each object that has its cage, the data and the linked materials that it had before.
        self.replaced: dict[Imported, tuple[Any, _Slots]] = {}
        self._library = library
        self._blocks = blocks
        self._shown = {number: each.obj.data for number, each in by_id.items()}
        self._losses = losses
        self._made: dict[Reference, Any] = {}
        self._names: dict[Any, str] = {}

    def put_in(self, imported: Imported, cage: Cage) -> None:
        obj = imported.obj
        finished: Any = obj.data if obj.type == "MESH" else None
        try:
            if obj.type not in ("MESH", "EMPTY") or (
                cage.modifiers and not are_alike(cage.result, measure(finished))
            ):
                raise FormatError("it is not the mesh that was exported")
            if cage.data not in self._made:
                self._made[cage.data] = self._make(cage.data, finished)
        except (FormatError, MeshError) as error:
            self._losses.add(BlenderLoss.DAMAGED_CAGES, obj.name, error)
            return
        data = self._made[cage.data]
        self.replaced[imported] = finished, linked_materials(obj)
        if isinstance(data, bpy.types.Mesh):
            copy_animation(finished and finished.shape_keys, data.shape_keys)
        self._swap(imported, data)

    def complete(self) -> None:
        """Once every object has its type, since curves refer to each other."""
        for reference, data in self._made.items():
            if reference.table is Table.SHAPES:
                fill_shape(
                    data, self._library.shapes[reference.index], writer := StructWriter(self._blocks.resolve)
                )
                for what in writer.refused:
                    self._losses.add(BlenderLoss.REFUSED_SETTINGS, data.name, what)
        for imported in self.replaced:
            linked = imported.state.cage.object_materials.items()
            _link_slots(
                imported.obj,
                {int(key): self._blocks.material(name) for key, name in linked if key.isdecimal()},
            )

    def take_out(self, imported: Imported) -> None:
        finished, slots = self.replaced.pop(imported)
        self._swap(imported, finished)
        _link_slots(imported.obj, slots)

    def clean_up(self) -> None:
        """Removes the data that no object has now, and gives its names to the cages."""
        blocks = {*self._made.values(), *(finished for finished, _ in self.replaced.values())}
        unused = [each for each in blocks if each and not each.users]
        names = {data: name for data, name in self._names.items() if data.users}
        if unused:
            bpy.data.batch_remove(unused)
        for data, name in names.items():
            data.name = name

    def _swap(self, imported: Imported, data: Any) -> None:
        old, imported.obj = imported.obj, with_data(imported.obj, data)
        if imported.obj is not old:
            apply_details(imported.obj, imported.state.details, self._losses, {"rotation_mode"})

    def _make(self, reference: Reference, finished: bpy.types.Mesh | None) -> Any:
        tables: dict[Table, list[Any]] = {
            Table.MESHES: self._library.meshes,
            Table.SHAPES: self._library.shapes,
        }
        if not 0 <= reference.index < len(records := tables.get(reference.table, [])):
            raise FormatError("its cage is missing")
        record = records[reference.index]
        if reference.table is Table.SHAPES:
            data: Any = new_shape(record)
        elif record.shown_by is not None:
            data = shown if isinstance(shown := self._shown.get(record.shown_by), bpy.types.Mesh) else None
        else:
            model, data = unpack_mesh(record), bpy.data.meshes.new(record.name)
            for name in model.material_slots:
                data.materials.append(self._blocks.material(name or ""))
            fill_mesh(data, model, self._losses)
            if finished:
                copy_properties(finished, data)
        if data is None:
            raise FormatError("its cage is missing")
        self._names[data] = record.name
        return data


def _link_slots(obj: bpy.types.Object, materials: _Slots) -> None:
    for index, slot in enumerate(obj.material_slots):
        slot.link = "OBJECT" if index in materials else "DATA"
        if index in materials:
            slot.material = materials[index]
