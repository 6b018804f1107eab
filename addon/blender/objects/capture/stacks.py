"""Captures each object's modifiers, and its cage if the node shows something else."""

from collections.abc import Callable

import bpy

from ....mesh import Mesh
from ....scene.aspects import Aspect, Inventory
from ....scene.records import Record
from ....scene.state import Cage
from ...access import linked_materials, present
from ...data.meshes import add_geometry
from ...data.modifiers import UNSTORED_TYPES
from ...losses import BlenderLoss
from ..geometry import Geometry, checked_mesh
from ..results import measure_mesh
from .object_ids import ObjectIds
from .occurrences import Occurrence, Role


class StackCapture:
    """Fills in `modifiers`, `skin_modifier` and `cage` of each occurrence's state."""

    def __init__(
        self,
        occurrences: list[Occurrence],
        ids: ObjectIds,
        limit_mesh: Callable[[Mesh], Mesh],
        inventory: Inventory,
    ) -> None:
        """`limit_mesh` removes from a cage the data that the user has switched off."""
        self._ids = ids
        self._table = ids.table
        self._limit_mesh = limit_mesh
        self._inventory = inventory
        # A node shows these as they are, so the table needs no geometry for them.
        self._shown = {
            item.geometry for item in occurrences if item.role is Role.OBJECT and not item.is_applied
        }
        self._cage_ids: dict[Geometry, int] = {}

    def add(self, occurrence: Occurrence) -> None:
        obj, state = occurrence.obj, occurrence.state
        has_cage = occurrence.cage is not None or occurrence.keeps_data
        for modifier in obj.modifiers:
            is_skin = modifier == occurrence.skin
            is_applied = occurrence.is_applied and modifier.show_viewport and not is_skin
            if (has_cage or not is_applied) and self._can_store(modifier, occurrence, is_applied):
                if is_skin:
                    state.skin_modifier = len(state.modifiers)
                prefix = f"{modifier.name}: "
                state.modifiers.append(
                    self._table.read(modifier, obj.name, self._ids.finder(occurrence), prefix)
                )
        if has_cage:
            state.cage = self._cage(occurrence)

        has_skin_modifier = any(modifier.type == "SKIN" for modifier in obj.modifiers)
        keeps_radii = has_skin_modifier and (state.modifiers or occurrence.is_applied)
        if getattr(obj.data, "skin_vertices", None) and not keeps_radii:
            self._inventory.losses.add(BlenderLoss.SKIN_RADII, present(obj.data).name)

    def _can_store(self, modifier: bpy.types.Modifier, occurrence: Occurrence, is_applied: bool) -> bool:
        """Tells whether the file can hold a modifier, and warns if it cannot."""
        name = occurrence.obj.name
        if modifier.type in UNSTORED_TYPES or not (occurrence.geometry or occurrence.keeps_data):
            warning = BlenderLoss.MODIFIER_DATA if is_applied else Aspect.MODIFIERS
            self._inventory.losses.add(warning, name, modifier.name)
            return False
        return modifier == occurrence.skin or self._inventory.add(Aspect.MODIFIERS, name, modifier.name)

    def _cage(self, occurrence: Occurrence) -> Cage:
        obj = occurrence.obj
        if occurrence.cage:
            cage = Cage(self._store_mesh(occurrence.cage), needs_source=occurrence.cage_needs_source)
        else:
            cage = Cage(self._table.add_contents(self._ids.add_data(occurrence)))
            cage.needs_source = occurrence.is_for_source
        if slots := linked_materials(obj):
            cage.object_materials = Record(settings={"slots": list(slots)})
            for slot, material in slots.items():
                if material and (index := self._table.link(material)) is not None:
                    cage.object_materials.links[str(slot)] = index
        if occurrence.is_applied:
            cage.result = measure_mesh(occurrence.geometry.mesh if occurrence.geometry else None)
        return cage

    def _store_mesh(self, geometry: Geometry) -> int:
        """Returns the id of a cage's mesh. Data that no handler stores, such as a surface, becomes a mesh."""
        if geometry not in self._cage_ids:
            entry = present(self._table.add(geometry.mesh))
            entry.record.name = geometry.name
            self._cage_ids[geometry] = entry.index
            if geometry not in self._shown or geometry.source != geometry.mesh:
                reader = self._table.reader()
                with checked_mesh(geometry, self._inventory.losses) as (_, model):
                    add_geometry(entry.record, geometry.mesh, self._limit_mesh(model), reader)
                self._table.report(reader, geometry.name)
        return self._cage_ids[geometry]
