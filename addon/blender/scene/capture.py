"""The one capture of Blender's objects, from which every format is written."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import bpy

from ...scene.aspects import Aspect, Inventory
from ...scene.state import Hidden, SceneState
from ..losses import BlenderLoss
from ..temporary import Scratch
from .collections import CollectionTable, hidden_by_collections, walk_layers
from .geometry import Geometries, Geometry, has_geometry, switched_off
from .instances import Instance, makes_instances, read_instances
from .morphs import has_morphs, modified_with_keys
from .occurrences import Hiding, Hierarchy, Occurrence, Role, with_members
from .states import StateCapture
from .visibility import disabled, revealed


@dataclass(frozen=True)
class CaptureOptions:
    apply_modifiers: bool = False
    # The collection that is exported, if it is not the scene.
    collection: bpy.types.Collection | None = None
    # False if the user has picked objects. The scene's own settings are then no loss.
    is_whole_scene: bool = True
    # Whether Geometry Nodes give their instances even if modifiers are not applied.
    node_instances: bool = False
    # Whether an applied mesh gets its shape keys, or has them mixed in.
    shape_keys: bool = True
    # Whether the format's own bones are at rest.
    rest_pose: bool = True
    # The ways of hiding for which the user leaves objects out.
    skipped: Hiding = frozenset()


class Capture:
    """Until it is closed, hidden objects are revealed and temporary meshes exist."""

    def __init__(self, options: CaptureOptions, inventory: Inventory) -> None:
        self.occurrences: list[Occurrence] = []  # parents before their children
        self.state = SceneState()
        self.scratch = Scratch()
        self.inventory = inventory
        self._options = options
        self._geometries = Geometries(self.scratch)
        self._undo = ExitStack()
        self._undo.callback(self.scratch.clear)

    def close(self) -> None:
        self._undo.close()

    def read(self, objects: list[bpy.types.Object]) -> None:
        options, inventory = self._options, self.inventory
        bpy.context.view_layer.update()
        everything = with_members(objects)
        for obj in (each for each in everything if each.mode == "EDIT"):
            obj.update_from_editmode()
        # All that tells how an object is hidden must be read before it is revealed.
        collections = CollectionTable(inventory)
        collections.add_tree(
            options.collection or bpy.context.scene.collection, set(objects), options.is_whole_scene
        )
        inherited = self._hidden_by_collections()
        own = {obj: disabled(obj) | ({Hidden.VIEW_LAYER} if obj.hide_get() else set()) for obj in objects}
        instances: dict[bpy.types.Object, list[Instance]] = {}
        hierarchy = Hierarchy(instances, options.skipped, inventory)
        hierarchy.note_members(everything)

        with_nodes = options.apply_modifiers or options.node_instances
        makers = {obj for obj in everything if makes_instances(obj, with_nodes)}
        arguments = (self._geometries, options.apply_modifiers, with_nodes, inventory.losses)
        # Revealing an object can add it to the instances of a collection, so shown makers come first.
        instances |= read_instances({obj for obj in makers if obj.visible_get()}, *arguments)
        self._undo.enter_context(revealed(everything))
        instances |= read_instances(makers - instances.keys(), *arguments)

        self.occurrences = hierarchy.build({obj: own[obj] | inherited.get(obj, set()) for obj in objects})
        if Aspect.ARMATURES in inventory.kept:
            _find_skins(self.occurrences)
        states = StateCapture(collections, options.rest_pose, inventory)
        is_applied = self._add_geometry()
        for each in self.occurrences:
            by_collections = (
                inherited.get(each.obj, frozenset()) - own[each.obj]
                if each.role is Role.OBJECT
                else frozenset()
            )
            states.add(each, by_collections, is_applied(each))
        self.state = states.finish(options.is_whole_scene and options.collection is None)

    def _hidden_by_collections(self) -> dict[bpy.types.Object, Hiding]:
        top, wanted = bpy.context.view_layer.layer_collection, self._options.collection
        if wanted is None:
            return hidden_by_collections(top.collection, top)
        # Whoever exports a collection means to see it, even if it is put away.
        layer = next(
            (each for each in walk_layers(top) if each.collection == wanted and each.is_visible), None
        )
        ways = hidden_by_collections(wanted, layer)
        return {obj: each - disabled(wanted) for obj, each in ways.items()}

    def _add_geometry(self) -> Callable[[Occurrence], bool]:
        """Returns what tells whether an occurrence has its modifiers applied."""
        wanting = [each for each in self.occurrences if each.geometry is None and has_geometry(each.obj)]
        wanting = [each for each in wanting if each.role is not Role.GENERATED]
        depsgraph = bpy.context.evaluated_depsgraph_get()
        applied = {each for each in self.occurrences if each.geometry}
        by_skin: dict[bool, list[Occurrence]] = {False: [], True: []}
        for each in wanting:
            if self._options.apply_modifiers and any(
                m.show_viewport and m != each.skin for m in each.obj.modifiers
            ):
                by_skin[each.skin is not None].append(each)
                applied.add(each)
            else:
                each.geometry = self._geometries.unmodified(each.obj, depsgraph)
        for group in filter(None, by_skin.values()):
            with switched_off([each.skin for each in group if each.skin]):
                results = {obj: self._modified(obj) for obj in dict.fromkeys(each.obj for each in group)}
            for each in group:
                each.geometry = results[each.obj]
        return applied.__contains__

    def _modified(self, obj: bpy.types.Object) -> Geometry | None:
        if has_morphs(obj) and self._options.shape_keys:
            return modified_with_keys(obj, self._geometries, self.scratch, self.inventory.losses)
        if getattr(obj.data, "shape_keys", None):
            self.inventory.losses.add(BlenderLoss.MIXED_SHAPE_KEYS, obj.name)
        return self._geometries.modified(obj, bpy.context.evaluated_depsgraph_get())


def _find_skins(occurrences: list[Occurrence]) -> None:
    """Formats hang a skinned mesh under its armature, so that must not be below the mesh."""
    for each in (each for each in occurrences if each.obj.type == "MESH" and each.obj.vertex_groups):
        for modifier in (m for m in each.obj.modifiers if isinstance(m, bpy.types.ArmatureModifier)):
            rig = above = each.scope.get(modifier.object) if modifier.object else None
            while above is not None and above is not each:
                above = above.rig or above.parent
            if rig and above is None and rig.obj.pose and rig.obj.pose.bones:
                each.skin, each.rig = modifier, rig
                break
