"""Gives imported objects their stacks, and their cages where the file draws the finished mesh."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import bpy

from ....scene.losses import Losses
from ....scene.stacks import Library, Modifier
from ....scene.state import ObjectState
from ....storage.names import name_stem
from ...access import ancestors
from ...data.modifiers import ARMATURE, NODES, add_modifier
from ...losses import BlenderLoss
from ...rna.codec import StructWriter
from ...rna.library_apply import LibraryApply
from ...temporary import Scratch
from ..capture.morphs import has_morphs
from ..geometry import Geometries, switched_off
from ..instances import read_instances
from ..results import are_alike, measure
from ..runaway.runaway import switch_off_runaways
from ..visibility import revealed
from .cages import Cages
from .imported import Imported
from .swap import keep_children_in_place


class StackApply:
    def __init__(
        self,
        objects: list[Imported],
        library: Library,
        materials: Mapping[str, list[bpy.types.Material]],
        collections: Mapping[int, bpy.types.Collection],
        losses: Losses,
    ) -> None:
        self._objects = objects
        self._losses = losses
        by_id: dict[int | None, Imported] = {
            each.state.id: each for each in objects if each.state.id is not None
        }
        self._blocks = LibraryApply(
            library,
            lambda number: by_id[number].obj if number in by_id else None,
            materials,
            collections,
            losses,
        )
        self._cages = Cages(library, self._blocks, by_id, losses)
        # The armature of the skin that the importer gave each object.
        self._rigs: dict[Imported, Any] = {
            each: modifier.object
            for each in objects
            for modifier in each.obj.modifiers
            if isinstance(modifier, bpy.types.ArmatureModifier)
        }
        self._made: dict[Imported | None, list[Imported]] = {}
        for each in objects:
            self._made.setdefault(by_id.get(each.state.made_by), []).append(each)
        # Those whose stacks may give another shape than on export, and those whose stacks will.
        self._doubtful: set[Imported] = set()
        self._broken: set[Imported] = set()

    def restore(self, with_modifiers: bool) -> list[Imported]:
        """Returns the objects that remain."""
        cages = self._cages
        if any(_fits_array(each.state) for each in self._objects):
            bpy.context.view_layer.update()  # How many copies fit depends on where objects are.
        for each in self._objects:
            if (cage := each.state.cage) and (with_modifiers or not cage.modifiers):
                cages.put_in(each, cage)
        cages.complete()
        stacks = {each: self._stack(each) for each in self._objects}
        if not with_modifiers:
            stacks = {each: [skin] if (skin := _skin(stack)) else [] for each, stack in stacks.items()}
        for each, stack in stacks.items():
            self._add_stack(each, stack)
        runaways = self._check([each for each, stack in stacks.items() if stack or each in cages.replaced])
        for each in [each for each in cages.replaced if each.state.cage.modifiers]:
            is_doubtful = each in self._doubtful or each.state.cage.is_partial or each.state.is_copy
            if each in self._broken or (
                is_doubtful and (each.obj in runaways or not self._gives_result(each))
            ):
                self._fall_back(each)
        keep_children_in_place([each.obj for each in cages.replaced if each.obj.type == "CURVE"])
        cages.clean_up()
        return self._without_stand_ins(with_modifiers)

    def _stack(self, imported: Imported) -> list[Modifier]:
        cage = imported.state.cage if imported in self._cages.replaced else None
        return cage.modifiers if cage and cage.modifiers else imported.state.modifiers

    def _add_stack(self, imported: Imported, stack: list[Modifier]) -> None:
        obj, skin, rig = imported.obj, _skin(stack), self._rigs.get(imported)
        if skin:
            obj.modifiers.clear()
        for record in stack:
            writer, is_skin = StructWriter(self._blocks.resolve), record is skin and rig
            modifier: Any = add_modifier(obj, replace(record, references={}) if is_skin else record, writer)
            if modifier is None:
                self._losses.add(BlenderLoss.UNRESTORED_MODIFIERS, obj.name, record.name)
            elif is_skin:
                modifier.object = rig
            for what in writer.refused:
                self._losses.add(BlenderLoss.REFUSED_SETTINGS, obj.name, f"{record.name}: {what}")
            if record.settings.get("show_viewport") is False:
                continue
            if modifier is None or writer.refused or not self._blocks.doubtful.isdisjoint(writer.linked):
                self._doubtful.add(imported)
            if not self._blocks.broken.isdisjoint(writer.linked):
                self._broken.add(imported)

    def _check(self, objects: list[Imported]) -> set[bpy.types.Object]:
        """A cage's own numbers count only because they have matched the finished mesh."""
        has_result = {each for each in self._cages.replaced if each.state.cage.modifiers}
        faces = {each.obj: each.state.cage.result[1] if each in has_result else 0 for each in objects}
        return switch_off_runaways(faces, self._losses)

    def _gives_result(self, imported: Imported) -> bool:
        obj, cage = imported.obj, imported.state.cage
        skins = [
            obj.modifiers[each.name] for each in cage.modifiers if each.is_skin and each.name in obj.modifiers
        ]
        with ExitStack() as undo, Scratch() as scratch, revealed([obj]), switched_off(skins):
            geometries = Geometries(scratch)
            made = read_instances(
                {obj} if NODES in (each.type for each in obj.modifiers) else set(),
                geometries,
                False,
                True,
                Losses(),
            )
            if has_morphs(obj):  # The finished mesh is that of the basis.
                for name, value in (("show_only_shape_key", True), ("active_shape_key_index", 0)):
                    undo.callback(setattr, obj, name, getattr(obj, name))
                    setattr(obj, name, value)
            result = geometries.modified(obj, bpy.context.evaluated_depsgraph_get())
            has_instances = sum(each.is_from_nodes for each in made.get(obj, ())) == len(
                self._made.get(imported, ())
            )
            return has_instances and are_alike(cage.result, measure(result.mesh if result else None))

    def _fall_back(self, imported: Imported) -> None:
        self._losses.add(BlenderLoss.FINISHED_MESHES, imported.obj.name)
        imported.obj.modifiers.clear()
        self._cages.take_out(imported)
        self._add_stack(imported, imported.state.modifiers)
        self._check([imported])

    def _without_stand_ins(self, with_modifiers: bool) -> list[Imported]:
        """Without the instances that restored nodes make again, and helpers that nothing needs."""
        gone: set[Imported] = set()
        for maker, made in self._made.items() if with_modifiers else ():
            cage = maker and maker.state.cage
            is_live = (
                maker in self._cages.replaced
                if cage and cage.modifiers
                else maker and maker not in self._broken
            )
            gone.update(made if is_live else ())
        if not with_modifiers:
            gone = {each for each in self._objects if each.state.is_unchosen}
        needed = (
            {parent for each in self._objects if each not in gone for parent in ancestors(each.obj)}
            if gone
            else set()
        )
        gone = {each for each in gone if each.obj not in needed}
        remaining = [each for each in self._objects if each not in gone]
        if gone:
            data = {each.obj.data for each in gone} - {None}
            bpy.data.batch_remove([each.obj for each in gone])
            unused = {each.name: each for each in data if not each.users}
            bpy.data.batch_remove(list(unused.values()))
            for own in filter(None, (each.obj.data for each in remaining)):
                if unused.pop(name_stem(own.name), None) is not None:  # A copy had taken its name.
                    own.name = name_stem(own.name)
        return remaining


def _fits_array(state: ObjectState) -> bool:
    stack = (*state.modifiers, *(state.cage.modifiers if state.cage else ()))
    return any(each.settings.get("fit_type", "FIXED_COUNT") != "FIXED_COUNT" for each in stack)


def _skin(stack: list[Modifier]) -> Modifier | None:
    """The first release stored no other Armature modifier, and no references."""
    armatures = [each for each in stack if each.type == ARMATURE]
    return next((each for each in armatures if each.is_skin), None) or next(
        (each for each in armatures if not each.references), None
    )
