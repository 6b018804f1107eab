"""Captures the objects of the active scene. Every format is written from this one capture."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace

import bpy

from ....mesh import Mesh
from ....scene.aspects import Aspect, Inventory
from ....scene.state import EXCLUDED, Hidden, Hiding, SceneState
from ...access import active_scene, active_view_layer, present, shape_keys_of
from ...losses import BlenderLoss
from ...materials.baking.registry import forget_bakes
from ...materials.baking.scene import bake_materials
from ...rna.handlers import datablock_handler
from ...rna.reader import RecordReader
from ...rna.table_builder import TableEntry
from ...temporary import Scratch
from ..collections import CollectionTree, hidden_by_collections, walk_layers
from ..geometry import Geometries, Geometry, has_geometry, switched_off
from ..instances import InstanceReader, makes_instances
from ..visibility import IN_VIEWPORT, catch_up_animation, global_hiding, revealed
from .fingerprints import FingerprintCapture
from .helpers import HelperFinder, object_users
from .hierarchy import HierarchyBuilder, with_members
from .occurrences import Occurrence, Role
from .shape_keys import has_pinned_key, has_relative_keys, modified_with_keys
from .states import StateCapture
from .unused import can_store_unused, unused_data


@dataclass(frozen=True)
class CaptureOptions:
    """The user's choices, as far as they concern every format."""

    apply_modifiers: bool = False
    # This is the collection to export, if it is not the whole scene.
    collection: bpy.types.Collection | None = None
    # This is False if the user has picked objects. The scene's own settings are then no loss.
    is_whole_scene: bool = True
    # This is False for the other scenes of a file that has several. Unused data goes with the active one.
    is_active_scene: bool = True
    # This is the user's frame, if an exporter has left it.
    current_frame: float | None = None
    # With this, Geometry Nodes give their instances even if modifiers are not applied.
    node_instances: bool = False
    # With this, an applied mesh gets the shape keys. Otherwise they are mixed into it.
    shape_keys: bool = True
    # This says whether the format's own joints are at rest.
    rest_pose: bool = True
    # Objects that are hidden in one of these ways are left out.
    skipped: Hiding = frozenset()
    # With this, the cage and the stack of an applied mesh are stored too.
    keep_modifiers: bool = False
    # With this, rigs, animation, curves, shader nodes and modifiers are stored as they were built.
    keep_source: bool = False
    bake_materials: bool = False
    # At 0, the size of each baked texture is chosen by the area of its surface.
    bake_size: int = 0
    # This removes from a cage the data that the user has switched off.
    limit_mesh: Callable[[Mesh], Mesh] = lambda mesh: mesh


class Capture:
    """The occurrences and the state of a scene. Until `close`, hidden objects are shown."""

    def __init__(self, options: CaptureOptions, inventory: Inventory) -> None:
        # Parents come before their children.
        self.occurrences: list[Occurrence] = []
        self.state = SceneState()
        # These are the table's materials. The format must set the `material` of each entry's record.
        self.materials: dict[bpy.types.Material, TableEntry] = {}
        self.scratch = Scratch()
        self.inventory = inventory
        self._options = options = replace(
            options, keep_modifiers=options.keep_modifiers or options.keep_source
        )
        self._geometries = Geometries(self.scratch)
        self._keeps_cages = options.keep_modifiers and Aspect.CAGES in inventory.kept
        self._chosen: set[bpy.types.Object] = set()
        users = object_users()
        self._helpers = HelperFinder(self._stored_modifiers, inventory.kept, users)
        # Viewers must get the same file with and without the source, so these helpers are known apart.
        self._modifier_helpers = self._helpers
        if inventory.keeps_source:
            self._modifier_helpers = HelperFinder(
                self._stored_modifiers, inventory.kept - {Aspect.SOURCE}, users
            )
        self._undo = ExitStack()
        self._undo.callback(self.scratch.clear)

    def close(self) -> None:
        """Puts the scene back as it was, and removes the temporary meshes."""
        self._undo.close()

    def read(self, chosen: list[bpy.types.Object]) -> None:
        """Captures these objects, the contents of their instances, and their helpers."""
        options, scene = self._options, active_scene()
        if options.keep_source:
            self.inventory.add(Aspect.SOURCE, scene.name)
        active_view_layer().update()
        self._chosen = set(with_members(chosen))
        is_whole_scene = options.is_whole_scene and options.collection is None
        unused = unused_data(scene) if is_whole_scene and options.is_active_scene else []
        if is_whole_scene and self.inventory.keeps_source:
            self._share_links_of(scene, unused)
        objects, with_contents = _add_helpers(chosen, self._helpers)
        if self._modifier_helpers is not self._helpers:
            _add_helpers(chosen, self._modifier_helpers)
        for obj in with_contents:
            if obj.mode == "EDIT":
                obj.update_from_editmode()

        # Everything that says how an object is hidden must be read before the object is revealed.
        top = options.collection or present(scene.collection)
        collections = CollectionTree(top, set(objects), with_empty=options.is_whole_scene)
        outside_scene = set(objects) - set(scene.objects)
        excluded = set(scene.objects) - set(active_view_layer().objects)
        inherited = self._hidden_by_collections(outside_scene)
        own_hiding = {obj: _own_hiding(obj) for obj in objects}
        hiding = {obj: own_hiding[obj] | inherited.get(obj, frozenset()) for obj in objects}
        hierarchy = HierarchyBuilder(options.skipped, self._helpers.keeps_instances, self.inventory)
        hierarchy.note_members(with_contents, self._modifier_helpers.with_helpers)

        with_nodes = options.apply_modifiers or options.node_instances
        instancers = {obj for obj in self._chosen if makes_instances(obj, with_nodes)}
        reader = InstanceReader(self._geometries, self.inventory.losses, options.apply_modifiers, with_nodes)
        # Revealing an object can add it to the instances of a collection, so shown instancers come first.
        instances = reader.read({obj for obj in instancers if obj.visible_get()})
        fingerprints = FingerprintCapture(objects, self.inventory)
        shown = {obj for obj in objects if not hiding[obj] & IN_VIEWPORT}
        with revealed(shown):
            fingerprints.take(shown, is_revealed=False)
        disabled = [
            obj for obj in with_contents if not (obj.visible_get() or obj.hide_get()) or obj.hide_viewport
        ]
        self._undo.enter_context(revealed(with_contents))
        if Aspect.ANIMATION in self.inventory.kept:
            catch_up_animation(disabled)
        fingerprints.take(set(objects) - shown, is_revealed=True)
        instances |= reader.read(instancers - instances.keys())

        self.occurrences = hierarchy.build(hiding, set(objects) - set(chosen), instances)
        for occurrence in self.occurrences:
            if occurrence.role is Role.OBJECT:
                occurrence.state.is_outside_scene = occurrence.obj in outside_scene
                occurrence.state.is_excluded = occurrence.obj in excluded and occurrence.hidden >= EXCLUDED
                occurrence.own_hidden = own_hiding[occurrence.obj]
        fingerprints.add_to(self.occurrences, leaves_out_members=Hidden.RENDER in options.skipped)
        self._leave_helpers_undrawn()
        if Aspect.ARMATURES in self.inventory.kept:
            _find_skins(self.occurrences)
        self._add_geometry()
        substitutes = {}
        if options.bake_materials:
            self._undo.callback(forget_bakes)
            substitutes = bake_materials(self.occurrences, options.bake_size, self.scratch, self.inventory)

        states = StateCapture(
            self.occurrences, collections, options.rest_pose, options.limit_mesh, self.inventory
        )
        states.substitute(substitutes)
        for occurrence in self.occurrences:
            states.add(occurrence, hiding.get(occurrence.obj, frozenset()))
        states.add_unused(unused)
        if is_whole_scene:
            states.add_scene(options.current_frame, with_unused_actions=options.is_active_scene)
        self.state = states.finish()
        self.state.check = fingerprints.settings
        self.materials = states.materials()

    def _share_links_of(self, scene: bpy.types.Scene, unused: list[bpy.types.ID]) -> None:
        """Makes helpers of the objects that the scene's settings and the unused data need."""
        linked = list(filter(can_store_unused, unused))
        RecordReader(linked.append, self.inventory.kept).read(scene)
        for block in linked:
            self._helpers.add_shared(block)

    def _stored_modifiers(self, obj: bpy.types.Object) -> list[bpy.types.Modifier]:
        """Returns the modifiers that the file will hold for an object."""
        if Aspect.MODIFIERS not in self.inventory.kept or not (has_geometry(obj) or self._can_keep_data(obj)):
            return []
        is_applied = self._options.apply_modifiers and not self._keeps_cages and obj in self._chosen
        return [modifier for modifier in obj.modifiers if not (is_applied and modifier.show_viewport)]

    def _leave_helpers_undrawn(self) -> None:
        """A viewer would show a cutter that is hidden, or drawn as wire, as a solid on top of the result."""
        draws_results = self._keeps_cages and self._options.apply_modifiers
        for occurrence in self.occurrences:
            is_helper = (
                draws_results and occurrence.is_editable and occurrence.obj in self._modifier_helpers.found
            )
            is_put_away = occurrence.hidden or occurrence.obj.display_type in ("WIRE", "BOUNDS")
            is_in_undrawn = occurrence.instancer and occurrence.instancer.state.is_undrawn
            if occurrence.state.is_unchosen or is_in_undrawn or (is_helper and is_put_away):
                occurrence.is_drawn = False
                occurrence.state.is_undrawn = True
        for occurrence in self.occurrences:
            # The others are hidden because of an instancer that will return, and will hide them again.
            occurrence.state.is_undrawn |= not (occurrence.is_drawn or Hidden.RENDER in occurrence.hidden)

    def _hidden_by_collections(self, outside_scene: set[bpy.types.Object]) -> dict[bpy.types.Object, Hiding]:
        top = present(active_view_layer().layer_collection)
        hiding = dict.fromkeys(outside_scene, EXCLUDED) | hidden_by_collections(present(top.collection), top)
        exported = self._options.collection
        if exported is not None:
            # Whoever exports a collection means to see it, even if the collection itself is hidden.
            layers = (
                layer for layer in walk_layers(top) if layer.collection == exported and layer.is_visible
            )
            for obj, inherited in hidden_by_collections(exported, next(layers, None)).items():
                hiding[obj] = inherited - global_hiding(exported)
        return hiding

    def _add_geometry(self) -> None:
        depsgraph = bpy.context.evaluated_depsgraph_get()
        applied = []
        for occurrence in self.occurrences:
            obj = occurrence.obj
            occurrence.is_applied = occurrence.geometry is not None
            if occurrence.is_editable:
                is_needed = self._needs_data(obj)
                # With the source, an instancer returns, and its copies only stand in for it.
                is_source = self.inventory.keeps_source and occurrence.role is Role.OBJECT
                occurrence.keeps_data = is_needed or (is_source and self._can_keep_data(obj))
                occurrence.is_for_source = not (is_needed or self._modifier_helpers.keeps_instances(obj))
            if occurrence.geometry or occurrence.role is Role.GENERATED or not has_geometry(obj):
                continue
            has_result = any(item.show_viewport and item != occurrence.skin for item in obj.modifiers)
            has_result |= bool(obj.modifiers) and has_pinned_key(obj)
            if self._options.apply_modifiers and has_result and not occurrence.state.is_unchosen:
                occurrence.is_applied = True
                self._add_cage(occurrence, depsgraph)
                applied.append(occurrence)
            else:
                occurrence.geometry = self._geometries.unmodified(obj, depsgraph)
        self._add_results([occurrence for occurrence in applied if occurrence.skin is None])
        # A viewer applies the skin itself, so the mesh must not have it.
        with switched_off(occurrence.skin for occurrence in applied if occurrence.skin):
            self._add_results([occurrence for occurrence in applied if occurrence.skin])

    def _can_keep_data(self, obj: bpy.types.Object) -> bool:
        """Tells whether a handler can restore the object's data, where the format's node will not hold it."""
        handler = datablock_handler(obj.data) if obj.data and obj.type != "EMPTY" else None
        if handler is None or Aspect.SETTINGS not in self.inventory.kept:
            return False
        is_left_out = handler.aspect not in self.inventory.kept
        if obj.type == "META":
            return not is_left_out
        if obj.type not in ("CAMERA", "LIGHT"):
            return is_left_out or not handler.is_held_by_formats
        if is_left_out:
            return obj in self._helpers.found
        # glTF has neither area lights nor panoramic cameras.
        return self.inventory.keeps_source and getattr(obj.data, "type", "") in ("AREA", "PANO")

    def _needs_data(self, obj: bpy.types.Object) -> bool:
        """Tells whether an object's data is stored even without the source.

        A curve or text returns as a mesh, and a camera that the user has left out stays out, unless a
        modifier needs it.
        """
        if not self._can_keep_data(obj):
            return False
        if obj in self._modifier_helpers.found or self._stored_modifiers(obj):
            return True
        return not has_geometry(obj) and obj.type not in ("ARMATURE", "CAMERA", "LIGHT")

    def _add_cage(self, occurrence: Occurrence, depsgraph: bpy.types.Depsgraph) -> None:
        is_wanted = self._options.keep_modifiers and occurrence.is_editable
        if not (is_wanted and self.inventory.add(Aspect.CAGES, occurrence.obj.name)):
            occurrence.keeps_data = False
        elif not occurrence.keeps_data:
            occurrence.cage = self._geometries.unmodified(occurrence.obj, depsgraph)

    def _add_results(self, occurrences: list[Occurrence]) -> None:
        results: dict[bpy.types.Object, Geometry | None] = {}
        for occurrence in occurrences:
            if occurrence.obj not in results:
                results[occurrence.obj] = self._modified(occurrence.obj)
            occurrence.geometry = results[occurrence.obj]

    def _modified(self, obj: bpy.types.Object) -> Geometry | None:
        if has_relative_keys(obj) and self._options.shape_keys:
            return modified_with_keys(obj, self._geometries, self.scratch, self.inventory.losses)
        if shape_keys_of(obj) and not self._keeps_cages:
            self.inventory.losses.add(BlenderLoss.MIXED_SHAPE_KEYS, obj.name)
        return self._geometries.modified(obj, bpy.context.evaluated_depsgraph_get())


def _own_hiding(obj: bpy.types.Object) -> Hiding:
    return global_hiding(obj) | {Hidden.VIEW_LAYER} if obj.hide_get() else global_hiding(obj)


def _add_helpers(
    chosen: list[bpy.types.Object], helpers: HelperFinder
) -> tuple[list[bpy.types.Object], list[bpy.types.Object]]:
    """Returns the objects of the file's scene, and then those together with their instances' contents."""
    objects, with_contents = chosen, with_members(chosen)
    while True:  # A helper can be an instance, whose members can have helpers of their own.
        counts = len(objects), len(with_contents), len(helpers.found)
        with_contents = with_members(helpers.with_helpers(with_contents))
        objects = helpers.with_helpers([*objects, *helpers.shared])
        with_contents = list(dict.fromkeys([*with_contents, *objects]))
        if counts == (len(objects), len(with_contents), len(helpers.found)):
            return objects, with_contents


def _find_skins(occurrences: list[Occurrence]) -> None:
    """Picks for each mesh the first Armature modifier that a format can hold as a skin."""
    for occurrence in occurrences:
        if occurrence.obj.type != "MESH" or not occurrence.obj.vertex_groups:
            continue
        for modifier in occurrence.obj.modifiers:
            if not (isinstance(modifier, bpy.types.ArmatureModifier) and modifier.object):
                continue
            rig = occurrence.scope.get(modifier.object)
            if rig and _can_skin(rig, occurrence):
                occurrence.skin, occurrence.rig = modifier, rig
                break


def _can_skin(rig: Occurrence, mesh: Occurrence) -> bool:
    """Formats put a skinned mesh under its armature, so the armature must not be below the mesh."""
    ancestor: Occurrence | None = rig
    while ancestor is not None and ancestor is not mesh:
        ancestor = ancestor.rig or ancestor.parent
    has_bones = bool(rig.obj.pose and rig.obj.pose.bones)
    return ancestor is None and has_bones and not rig.state.is_unchosen
