"""The one capture of Blender's objects, from which every format is written."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import bpy

from ....mesh import Mesh
from ....scene.aspects import Aspect, Inventory
from ....scene.state import UNSEEN, Hidden, SceneState
from ...data.curves import SHAPE_TYPES
from ...losses import BlenderLoss
from ...temporary import Scratch
from ..collections import CollectionTable, hidden_by_collections, walk_layers
from ..geometry import Geometries, Geometry, has_geometry, switched_off
from ..instances import Instance, makes_instances, read_instances
from ..visibility import disabled, revealed
from .helpers import Helpers
from .morphs import has_morphs, modified_with_keys
from .occurrences import Hiding, Hierarchy, Occurrence, Role, with_members
from .states import StateCapture

# An instance is only a picture of an object, and has no stack of its own to keep.
_OWN_ROLES = (Role.OBJECT, Role.MEMBER)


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
    # Whether an applied mesh's cage and stack are stored too.
    keep_modifiers: bool = False
    # Takes out of a cage what the user has switched off.
    limit_mesh: Callable[[Mesh], Mesh] = lambda mesh: mesh


class Capture:
    """Until it is closed, hidden objects are revealed and temporary meshes exist."""

    def __init__(self, options: CaptureOptions, inventory: Inventory) -> None:
        self.occurrences: list[Occurrence] = []  # parents before their children
        self.state = SceneState()
        # Those that cages and node groups use, which no mesh need show.
        self.materials: list[bpy.types.Material] = []
        self.scratch = Scratch()
        self.inventory = inventory
        self._options = options
        self._geometries = Geometries(self.scratch)
        self._keeps_cages = options.keep_modifiers and Aspect.CAGES in inventory.kept
        self._chosen: set[bpy.types.Object] = set()
        self._helpers = Helpers(self._stored_modifiers)
        self._undo = ExitStack()
        self._undo.callback(self.scratch.clear)

    def close(self) -> None:
        self._undo.close()

    def read(self, chosen: list[bpy.types.Object]) -> None:
        options, inventory = self._options, self.inventory
        bpy.context.view_layer.update()
        self._chosen = set(with_members(chosen))
        objects, everything = self._with_helpers(chosen)
        for obj in (each for each in everything if each.mode == "EDIT"):
            obj.update_from_editmode()
        # All that tells how an object is hidden must be read before it is revealed.
        collections = CollectionTable(inventory)
        collections.add_tree(
            options.collection or bpy.context.scene.collection, set(objects), options.is_whole_scene
        )
        inherited = self._hidden_by_collections()
        outside = set(objects) - set(bpy.context.scene.objects)
        own = {obj: disabled(obj) | ({Hidden.VIEW_LAYER} if obj.hide_get() else set()) for obj in objects}
        instances: dict[bpy.types.Object, list[Instance]] = {}
        hierarchy = Hierarchy(instances, options.skipped, inventory)
        hierarchy.note_members(everything, self._helpers.with_helpers)

        with_nodes = options.apply_modifiers or options.node_instances
        makers = {obj for obj in self._chosen if makes_instances(obj, with_nodes)}
        arguments = (self._geometries, options.apply_modifiers, with_nodes, inventory.losses)
        # Revealing an object can add it to the instances of a collection, so shown makers come first.
        instances |= read_instances({obj for obj in makers if obj.visible_get()}, *arguments)
        self._undo.enter_context(revealed(everything))
        instances |= read_instances(makers - instances.keys(), *arguments)

        hidden = {obj: own[obj] | inherited.get(obj, UNSEEN if obj in outside else set()) for obj in objects}
        self.occurrences = hierarchy.build(hidden, set(objects) - set(chosen))
        self._leave_helpers_undrawn()
        if Aspect.ARMATURES in inventory.kept:
            _find_skins(self.occurrences)
        self._add_geometry()
        states = StateCapture(self.occurrences, collections, options.rest_pose, options.limit_mesh, inventory)
        for each in self.occurrences:
            is_own = each.role is Role.OBJECT
            each.state.is_outside_scene = is_own and each.obj in outside
            states.add(each, hidden[each.obj] - own[each.obj] if is_own else frozenset())
        self.state = states.finish(options.is_whole_scene and options.collection is None)
        self.materials = states.library.materials

    def _stored_modifiers(self, obj: bpy.types.Object) -> list[bpy.types.Modifier]:
        if Aspect.MODIFIERS not in self.inventory.kept or not (has_geometry(obj) or obj.type in SHAPE_TYPES):
            return []
        is_applied = self._options.apply_modifiers and not self._keeps_cages and obj in self._chosen
        return [each for each in obj.modifiers if not (is_applied and each.show_viewport)]

    def _with_helpers(
        self, chosen: list[bpy.types.Object]
    ) -> tuple[list[bpy.types.Object], list[bpy.types.Object]]:
        """The objects of the file's scene; and those with all that their instances hold."""
        objects, helpers, counts = chosen, self._helpers, None
        everything = with_members(objects)
        while counts != (counts := (len(objects), len(everything))):
            everything = with_members(helpers.with_helpers(everything))
            objects = helpers.with_helpers([*objects, *helpers.shared])
            everything = list(dict.fromkeys([*everything, *objects]))
        return objects, everything

    def _leave_helpers_undrawn(self) -> None:
        """A viewer would show a cutter that is hidden, or drawn as wire, as a solid on top of the result."""
        for each in self.occurrences:
            is_cutter = (
                each.obj in self._helpers.found and self._keeps_cages and self._options.apply_modifiers
            )
            is_put_away = each.hidden or each.obj.display_type in ("WIRE", "BOUNDS")
            is_in_undrawn = each.instancer and each.instancer.state.is_undrawn
            if (
                each.state.is_unchosen
                or is_in_undrawn
                or (is_cutter and is_put_away and each.role in _OWN_ROLES)
            ):
                each.is_drawn, each.state.is_undrawn = False, True

    def _hidden_by_collections(self) -> dict[bpy.types.Object, Hiding]:
        top, wanted = bpy.context.view_layer.layer_collection, self._options.collection
        in_scene = hidden_by_collections(top.collection, top)
        if wanted is None:
            return in_scene
        # Whoever exports a collection means to see it, even if it is put away.
        layer = next(
            (each for each in walk_layers(top) if each.collection == wanted and each.is_visible), None
        )
        ways = hidden_by_collections(wanted, layer)
        return in_scene | {obj: each - disabled(wanted) for obj, each in ways.items()}

    def _add_geometry(self) -> None:
        wanting = [each for each in self.occurrences if each.geometry is None and has_geometry(each.obj)]
        wanting = [each for each in wanting if each.role is not Role.GENERATED]
        depsgraph = bpy.context.evaluated_depsgraph_get()
        for each in self.occurrences:
            each.is_applied = each.geometry is not None
            is_needed = each.obj in self._helpers.found or self._stored_modifiers(each.obj)
            each.keeps_shape = each.obj.type in SHAPE_TYPES and each.role in _OWN_ROLES and bool(is_needed)
        by_skin: dict[bool, list[Occurrence]] = {False: [], True: []}
        for each in wanting:
            has_result = any(m.show_viewport and m != each.skin for m in each.obj.modifiers)
            if self._options.apply_modifiers and has_result and not each.state.is_unchosen:
                by_skin[each.skin is not None].append(each)
                each.is_applied = True
                self._add_cage(each, depsgraph)
            else:
                each.geometry = self._geometries.unmodified(each.obj, depsgraph)
        for group in filter(None, by_skin.values()):
            with switched_off([each.skin for each in group if each.skin]):
                results = {obj: self._modified(obj) for obj in dict.fromkeys(each.obj for each in group)}
            for each in group:
                each.geometry = results[each.obj]

    def _add_cage(self, occurrence: Occurrence, depsgraph: bpy.types.Depsgraph) -> None:
        obj, is_wanted = occurrence.obj, self._options.keep_modifiers and occurrence.role in _OWN_ROLES
        if not (is_wanted and self.inventory.add(Aspect.CAGES, obj.name)):
            occurrence.keeps_shape = False
        elif not occurrence.keeps_shape:
            occurrence.cage = self._geometries.unmodified(obj, depsgraph)

    def _modified(self, obj: bpy.types.Object) -> Geometry | None:
        if has_morphs(obj) and self._options.shape_keys:
            return modified_with_keys(obj, self._geometries, self.scratch, self.inventory.losses)
        if getattr(obj.data, "shape_keys", None) and not self._keeps_cages:
            self.inventory.losses.add(BlenderLoss.MIXED_SHAPE_KEYS, obj.name)
        return self._geometries.modified(obj, bpy.context.evaluated_depsgraph_get())


def _find_skins(occurrences: list[Occurrence]) -> None:
    """Formats hang a skinned mesh under its armature, so that must not be below the mesh."""
    for each in (each for each in occurrences if each.obj.type == "MESH" and each.obj.vertex_groups):
        for modifier in (m for m in each.obj.modifiers if isinstance(m, bpy.types.ArmatureModifier)):
            rig = above = each.scope.get(modifier.object) if modifier.object else None
            while above is not None and above is not each:
                above = above.rig or above.parent
            if rig and above is None and not rig.state.is_unchosen and rig.obj.pose and rig.obj.pose.bones:
                each.skin, each.rig = modifier, rig
                break
