"""Captures each object's stack; and its cage, where the file draws something else."""

from collections.abc import Callable
from typing import Any

import bpy

from ....formats.common.packed_mesh import pack_mesh
from ....mesh import Mesh
from ....scene.aspects import Aspect, Inventory
from ....scene.stacks import Cage, Modifier, PackedMesh, Reference, Table
from ...access import linked_materials
from ...data.curves import read_shape, returns_whole
from ...data.modifiers import UNSTORED_TYPES, read_modifier
from ...losses import BlenderLoss
from ...rna.codec import StructReader
from ...rna.library_capture import LibraryCapture, add_to
from ..geometry import Geometry, checked_mesh
from ..results import measure
from .occurrences import Occurrence, Role


class StackCapture:
    def __init__(
        self,
        occurrences: list[Occurrence],
        library: LibraryCapture,
        id_of: Callable[[Occurrence], int],
        limit_mesh: Callable[[Mesh], Mesh],
        inventory: Inventory,
    ) -> None:
        """`limit_mesh` takes out of a cage what the user has switched off."""
        self._library = library
        self._id_of = id_of
        self._limit_mesh = limit_mesh
        self._inventory = inventory
        self._shown = {
            each.geometry: each
            for each in reversed(occurrences)
            if not each.is_applied and each.role is Role.OBJECT
        }
        self._cages: dict[object, Reference] = {}

    def add(self, occurrence: Occurrence) -> None:
        obj, state, reader = occurrence.obj, occurrence.state, _Reader(occurrence, self._library, self._id_of)
        has_whole_stack = occurrence.is_applied and (occurrence.cage or occurrence.keeps_shape)
        stack = []
        for modifier in obj.modifiers:
            is_pending = modifier == occurrence.skin or not (occurrence.is_applied and modifier.show_viewport)
            if (is_pending or has_whole_stack) and (record := self._read(modifier, occurrence, reader)):
                stack.append(record)
                state.modifiers += [record] * is_pending
        if occurrence.keeps_shape:
            reader.omitted.clear()
            state.cage = Cage(self._store_shape(occurrence, reader))
        elif occurrence.cage:
            state.cage = Cage(self._store_mesh(occurrence.cage))
        if state.cage:
            self._finish_cage(occurrence, state.cage, stack, reader)
        has_skin = any(each.type == "SKIN" for each in obj.modifiers)
        if getattr(obj.data, "skin_vertices", None) and not (has_skin and (stack or occurrence.is_applied)):
            self._inventory.losses.add(BlenderLoss.SKIN_RADII, obj.data.name)

    def _read(
        self, modifier: bpy.types.Modifier, occurrence: Occurrence, reader: "_Reader"
    ) -> Modifier | None:
        name, losses = occurrence.obj.name, self._inventory.losses
        can_hold = occurrence.geometry or occurrence.keeps_shape
        if modifier.type in UNSTORED_TYPES or not can_hold:
            is_applied = occurrence.is_applied and modifier.show_viewport
            losses.add(BlenderLoss.MODIFIER_DATA if is_applied else Aspect.MODIFIERS, name, modifier.name)
            reader.is_partial |= modifier.show_viewport
            return None
        if modifier != occurrence.skin and not self._inventory.add(Aspect.MODIFIERS, name, modifier.name):
            return None
        reader.omitted.clear()
        record = read_modifier(modifier, reader)
        record.is_skin = modifier == occurrence.skin
        for what in reader.omitted:
            losses.add(BlenderLoss.MODIFIER_DATA, name, f"{modifier.name}: {what}")
            reader.is_partial |= modifier.show_viewport
        return record

    def _store_shape(self, occurrence: Occurrence, reader: "_Reader") -> Reference:
        data = occurrence.obj.data
        key = (data, id(occurrence.scope))  # Its settings can refer to objects.
        if key not in self._cages:
            shape = read_shape(occurrence.obj, reader)
            self._cages[key] = add_to(self._library.library.shapes, Table.SHAPES, shape)
            for what in reader.omitted:
                self._inventory.losses.add(BlenderLoss.MODIFIER_DATA, data.name, what)
                reader.is_partial = True
        return self._cages[key]

    def _store_mesh(self, geometry: Geometry) -> Reference:
        if geometry not in self._cages:
            if shown := self._shown.get(geometry):
                packed = PackedMesh(geometry.name, shown_by=self._id_of(shown))
            else:
                with checked_mesh(geometry, self._inventory.losses) as (_, model):
                    packed = pack_mesh(self._limit_mesh(model))
                for material in filter(None, geometry.mesh.materials):
                    self._library.refer(material)
            self._cages[geometry] = add_to(self._library.library.meshes, Table.MESHES, packed)
        return self._cages[geometry]

    def _finish_cage(
        self, occurrence: Occurrence, cage: Cage, stack: list[Modifier], reader: "_Reader"
    ) -> None:
        for index, material in linked_materials(occurrence.obj).items():
            is_stored = material and self._library.refer(material)
            cage.object_materials[str(index)] = material.name if is_stored else ""
        if occurrence.is_applied:
            cage.modifiers, cage.is_partial = stack, reader.is_partial
            cage.result = measure(occurrence.geometry.mesh if occurrence.geometry else None)


class _Reader(StructReader):
    """Inside an instance of a collection, a modifier refers to the copies that are beside it."""

    def __init__(
        self, occurrence: Occurrence, library: LibraryCapture, id_of: Callable[[Occurrence], int]
    ) -> None:
        super().__init__(self._refer_in_scope)
        self.is_partial = False
        self._occurrence = occurrence
        self._library = library
        self._id_of = id_of

    def _refer_in_scope(self, block: Any) -> Reference | None:
        if isinstance(block, bpy.types.Object):
            self.is_partial |= not returns_whole(block)
            found = self._occurrence.scope.get(block)
            return Reference(Table.OBJECTS, self._id_of(found)) if found else None
        reference = self._library.refer(block)
        self.is_partial |= block in self._library.partial
        return reference
