"""Restores the datablocks, cages and modifiers of one scene's objects."""

from contextlib import ExitStack

import bpy

from ....scene.losses import Losses
from ....scene.records import Record
from ....scene.state import Cage, ObjectState
from ...access import active_view_layer, ancestors, present
from ...losses import BlenderLoss
from ...rna.table import DatablockTable
from ...temporary import Scratch
from ..capture.shape_keys import has_relative_keys
from ..geometry import Geometries, switched_off
from ..instances import InstanceReader, makes_instances
from ..results import measure_mesh, measures_match
from ..runaway.runaway import switch_off_runaways
from ..visibility import revealed
from .cages import Cages
from .imported import Imported, MaterialSource
from .stacks import StackBuilder
from .swap import keep_children_in_place


class DataRestore:
    """Creates all datablocks first, and then links them: to each other, to objects and to modifiers."""

    def __init__(
        self,
        objects: list[Imported],
        table: DatablockTable,
        with_modifiers: bool,
        has_state: bool,
        losses: Losses,
    ) -> None:
        """Without `has_state`, objects keep the settings that the importer gave them."""
        self._objects = objects
        self._table = table
        self._with_modifiers = with_modifiers
        self._has_state = has_state
        self._losses = losses
        self._cages = Cages(table, losses)
        self._stacks = {imported: StackBuilder(imported, table) for imported in objects}
        self._copies: dict[int | None, list[Imported]] = {}
        for imported in objects:
            if imported.state.made_by is not None:
                self._copies.setdefault(imported.state.made_by, []).append(imported)

    def create(self, materials: MaterialSource, unused_ids: list[int]) -> None:
        """Creates the datablocks that the objects need, and gives the objects their cages."""
        table = self._table
        for imported in self._objects:
            table.bind(imported.state.id, imported.obj)
            if imported.obj.data and imported.obj.type != "EMPTY":
                table.bind(imported.state.data_id, imported.obj.data)
        roots = [index for imported in self._objects for index in self._needed_ids(imported.state)]
        needed = table.reachable([*roots, *unused_ids, *table.links_of_bound()])
        is_needed = set(needed)
        for index, record in enumerate(table.records):
            if record.kind == "Material":
                for material in materials.materials_for(record, create=index in is_needed):
                    table.bind(index, material)
        table.create(needed)
        for imported in self._objects:
            if cage := self._wanted_cage(imported.state):
                self._cages.put_in(imported, cage)

    def link(self) -> list[Imported]:
        """Fills the datablocks and builds the stacks. Returns the objects that remain."""
        if any(_fits_array(imported.state) for imported in self._objects):
            active_view_layer().update()  # How many copies fit depends on where the objects are.
        self._table.fill()
        for imported in self._cages.finished:
            self._cages.link_materials(imported, present(imported.state.cage))
        runaways = self._build_stacks(self._objects)
        for imported in list(self._cages.finished):
            cage = present(imported.state.cage)
            if cage.is_applied and (
                imported.obj in runaways
                or self._lacks_nodes(imported)
                or not self._gives_result(imported, cage)
            ):
                self._losses.add(BlenderLoss.FINISHED_MESHES, imported.obj.name)
                self._cages.take_out(imported)
                self._build_stacks([imported])
        for stack in self._stacks.values():
            stack.report(self._losses)
        keep_children_in_place([item.obj for item in self._cages.finished if item.obj.type == "CURVE"])
        self._cages.remove_finished_meshes()
        remaining = self._remove_stand_ins()
        self._table.remove_unused()
        return remaining

    def _wanted_cage(self, state: ObjectState) -> Cage | None:
        """A curve or lattice that has no applied modifiers returns even if modifiers do not."""
        return state.cage if state.cage and (self._with_modifiers or not state.cage.is_applied) else None

    def _needed_ids(self, state: ObjectState) -> list[int]:
        records = [state.record, *state.modifiers] if self._with_modifiers else [state.record]
        ids = [index for record in records for index in record.all_links()]
        if cage := self._wanted_cage(state):
            ids += [cage.id, *cage.object_materials.all_links()]
        return ids

    def _wanted_modifiers(self, imported: Imported) -> list[Record]:
        state = imported.state
        if not self._with_modifiers:
            skin = state.skin()
            return [skin] if skin else []
        return state.modifiers if imported in self._cages.finished else state.unapplied_modifiers()

    def _build_stacks(self, objects: list[Imported]) -> set[bpy.types.Object]:
        """Builds the stacks of these objects, and returns the objects whose stacks must stay off."""
        faces = {}
        for imported in objects:
            records = self._wanted_modifiers(imported)
            self._stacks[imported].build(records, self._has_state)
            cage = imported.state.cage if imported in self._cages.finished else None
            if records or cage:
                faces[imported] = cage.result[1] if cage and cage.is_applied else 0
        for imported in objects:
            self._stacks[imported].write_source()
        for imported in faces:
            self._stacks[imported].switch_on()
        runaways = switch_off_runaways({item.obj: count for item, count in faces.items()}, self._losses)
        for imported in faces:
            self._stacks[imported].retry_refused()
        return runaways

    def _lacks_nodes(self, imported: Imported) -> bool:
        if not self._table.incomplete:
            return False
        shown = [item for item in imported.state.modifiers if item.settings.get("show_viewport") is not False]
        used = self._table.reachable(index for modifier in shown for index in modifier.all_links())
        return not self._table.incomplete.isdisjoint(used)

    def _gives_result(self, imported: Imported, cage: Cage) -> bool:
        """Tells whether the restored stack gives the finished mesh and the instances that the file has."""
        obj, skin = imported.obj, imported.state.skin()
        if any(modifier.type in ("WAVE", "BUILD") for modifier in obj.modifiers):
            return True  # The result depends on the frame of the export, which the file does not have.
        skins = [modifier for modifier in obj.modifiers if skin and modifier.name == skin.name]
        with ExitStack() as undo, Scratch() as scratch, revealed([obj]), switched_off(skins):
            geometries = Geometries(scratch)
            reader = InstanceReader(geometries, Losses(), apply_modifiers=False, with_nodes=True)
            instances = reader.read({obj} if makes_instances(obj, with_nodes=True) else set()).get(obj, [])
            if has_relative_keys(obj):  # The finished mesh is that of the basis.
                for name, value in (("show_only_shape_key", True), ("active_shape_key_index", 0)):
                    undo.callback(setattr, obj, name, getattr(obj, name))
                    setattr(obj, name, value)
            result = geometries.modified(obj, bpy.context.evaluated_depsgraph_get())
            copies = self._copies.get(imported.state.id, [])
            has_instances = sum(instance.is_from_nodes for instance in instances) == len(copies)
            return has_instances and measures_match(
                cage.result, measure_mesh(result.mesh if result else None)
            )

    def _remove_stand_ins(self) -> list[Imported]:
        """Removes the copies that restored nodes make again, or the helpers that no modifier needs."""
        if self._with_modifiers:
            unwanted = {
                copy
                for imported in self._objects
                if imported.state.id in self._copies and self._has_live_nodes(imported)
                for copy in self._copies[imported.state.id]
            }
        else:
            unwanted = {imported for imported in self._objects if imported.state.is_unchosen}
        if not unwanted:
            return self._objects
        parents = {parent for item in self._objects if item not in unwanted for parent in ancestors(item.obj)}
        unwanted = {imported for imported in unwanted if imported.obj not in parents}
        data = {imported.obj.data for imported in unwanted if imported.obj.data}
        self._table.remove({imported.obj for imported in unwanted})
        self._table.remove({block for block in data if not block.users})
        return [imported for imported in self._objects if imported not in unwanted]

    def _has_live_nodes(self, imported: Imported) -> bool:
        cage = imported.state.cage
        return (
            imported in self._cages.finished if cage and cage.is_applied else not self._lacks_nodes(imported)
        )


def _fits_array(state: ObjectState) -> bool:
    return any(modifier.text("fit_type") in ("FIT_LENGTH", "FIT_CURVE") for modifier in state.modifiers)
