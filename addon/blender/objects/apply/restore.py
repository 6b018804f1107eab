"""Restores the datablocks, cages, modifiers and sources of one scene's objects."""

from collections.abc import Iterable

import bpy

from ....scene.losses import Losses
from ....scene.records import Record
from ....scene.state import Cage, ObjectState
from ...access import present
from ...data.animation.anim_data import revive_drivers
from ...data.bundled_groups import use_bundled_groups
from ...data.modifiers import NODES
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ..bones import restore_bones
from ..instancing import write_instancing
from .cages import Cages
from .copies import Copies
from .imported import Imported, MaterialSource
from .stacks import StackBuilder


class DataRestore:
    """Creates all datablocks first, and then links them: to each other, to objects and to modifiers."""

    def __init__(
        self, objects: list[Imported], table: DatablockTable, with_modifiers: bool, losses: Losses
    ) -> None:
        self.cages = Cages(table, losses)
        self.copies = Copies(objects)
        self.stacks: dict[Imported, StackBuilder] = {}
        self._objects = objects
        self._table = table
        self._with_modifiers = with_modifiers
        self._losses = losses
        # These are the ids of all that the restored objects link to, each after its own links.
        self._needed_ids: list[int] = []

    def choose(self, unused_ids: list[int]) -> list[Imported]:
        """Returns the objects to restore: neither stand-ins, nor helpers that nothing needs any more."""
        self.copies.live = {imported for imported in self._objects if self._wanted_instancing(imported.state)}
        stand_ins = self.copies.stand_ins()
        candidates = [imported for imported in self._objects if imported not in stand_ins]
        chosen = [imported for imported in candidates if not imported.state.is_unchosen]
        by_id = {imported.state.id: imported for imported in candidates}
        needed = set(chosen)
        roots = list(unused_ids)
        while chosen or roots:
            roots += [index for imported in chosen for index in self._links(imported)]
            reached = self._table.reachable(roots)
            self._needed_ids += reached
            helpers = [by_id[index] for index in reached if index in by_id]
            chosen = [item for item in self.copies.with_copies(helpers) if item not in needed | stand_ins]
            needed.update(chosen)
            roots = []
        restored = [imported for imported in candidates if imported in needed]
        self.stacks = {imported: StackBuilder(imported, self._table, self._losses) for imported in restored}
        return restored

    def create(self, materials: MaterialSource) -> None:
        """Creates the datablocks that the objects need, and gives the objects their cages."""
        table = self._table
        for imported in self._objects:
            table.bind(imported.state.id, imported.obj)
        for imported in self.stacks:
            if imported.obj.data and imported.obj.type != "EMPTY":
                table.bind(imported.state.data_id, imported.obj.data)
        self._bind_materials(materials, range(len(table.records)), create=False)
        needed = table.reachable([*self._needed_ids, *table.links_of_bound()])
        self._bind_materials(materials, needed, create=True)
        use_bundled_groups(table, needed)
        table.create(needed)
        self.cages.put_in({item: cage for item in self.stacks if (cage := self._wanted_cage(item.state))})

    def _bind_materials(self, materials: MaterialSource, indices: Iterable[int], create: bool) -> None:
        for index in indices:
            if self._table.records[index].kind == "Material":
                for material in materials.materials_for(self._table.records[index], create):
                    self._table.bind(index, material)

    def link(self, with_settings: bool) -> None:
        """Fills the datablocks and builds the objects. Nothing may be evaluated before the trial."""
        self._table.fill()
        for imported in self.cages.finished:
            self.cages.link_materials(imported, present(imported.state.cage))
            if imported.obj.pose:  # An export option has left the armature out of the format's own skeletons.
                restore_bones(imported, 1.0, self._table, self._losses)
        for imported, stack in self.stacks.items():
            if with_settings:
                stack.write_settings()
            stack.build(self._wanted_modifiers(imported))
        for imported, stack in self.stacks.items():
            stack.write_source()
            self._restore_instancing(imported)
        revive_drivers(self._table.blocks() + [imported.obj for imported in self.stacks])
        for stack in self.stacks.values():
            stack.switch_on()

    def lacks_nodes(self, imported: Imported) -> bool:
        """Tells whether the object's modifiers use a node group that this Blender could not build."""
        if not self._table.incomplete:
            return False
        shown = [item for item in imported.state.modifiers if item.settings.get("show_viewport") is not False]
        used = self._table.reachable(index for modifier in shown for index in modifier.all_links())
        return any(
            self._table.records[index].kind != "Material" for index in self._table.incomplete & set(used)
        )

    def _restore_instancing(self, imported: Imported) -> None:
        """Makes the object an instancer again, and notes whether it now makes its own instances."""
        state, obj = imported.state, imported.obj
        if instancing := self._wanted_instancing(state):
            if not write_instancing(obj, instancing, self._table.writer()):
                self._losses.add(BlenderLoss.COPIED_INSTANCES, obj.name)
                self.copies.live.discard(imported)
            return
        has_nodes = any(modifier.type == NODES for modifier in obj.modifiers)
        lacks_cage = state.cage is not None and imported not in self.cages.finished
        if has_nodes and not lacks_cage and not self.lacks_nodes(imported):
            self.copies.live.add(imported)

    def _wanted_cage(self, state: ObjectState) -> Cage | None:
        """A curve or lattice that has no applied modifiers returns even if modifiers do not."""
        has_applied_modifiers = state.cage and state.cage.is_applied and state.modifiers
        return state.cage if self._with_modifiers or not has_applied_modifiers else None

    def _wanted_instancing(self, state: ObjectState) -> Record | None:
        is_wanted = self._with_modifiers or state.record.source is not None
        return state.instancing.record if state.instancing and is_wanted else None

    def _wanted_modifiers(self, imported: Imported) -> list[Record]:
        state = imported.state
        if not self._with_modifiers:
            skin = state.skin()
            return [skin] if skin else []
        return state.modifiers if imported in self.cages.finished else state.unapplied_modifiers()

    def _links(self, imported: Imported) -> list[int]:
        """Returns the ids that an object needs, given what is being restored."""
        state = imported.state
        records = [state.record, *filter(None, [self._wanted_instancing(state)])]
        if self._with_modifiers:
            records += state.modifiers
        ids = [index for record in records for index in record.all_links()]
        if state.data_id is not None:
            ids.append(state.data_id)
        if cage := self._wanted_cage(state):
            ids += [cage.id, *cage.object_materials.all_links()]
        if state.instancing and state.instancing.record.text("instance_type") != "COLLECTION":
            ids += state.instancing.children
        return ids


def is_computed(obj: bpy.types.Object) -> bool:
    """Tells whether Blender must compute an object's shape, which a damaged file can make costly."""
    return bool(obj.modifiers) or obj.type in ("CURVE", "SURFACE", "FONT", "META", "LATTICE")
