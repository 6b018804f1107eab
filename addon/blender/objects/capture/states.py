"""Fills in the state of each occurrence, as far as the format keeps it."""

import math
from collections.abc import Callable
from dataclasses import replace

import bpy
import numpy as np

from ....mesh import Mesh
from ....scene.aspects import Aspect, Inventory
from ....scene.records import Record
from ....scene.state import SCENE_COLLECTION, Hiding, Instancing, Parent, SceneState
from ....storage.packing import to_json_lists
from ...access import active_scene, frame_rate, shape_keys_of, unit_scale
from ...data.animation.active import active_action_name
from ...data.animation.drivers import has_python_drivers
from ...data.animation.users import played_actions, unused_actions, with_parts
from ...data.modifiers import NODES
from ...losses import BlenderLoss
from ...rna.handlers import datablock_handler
from ...rna.table_builder import TableEntry
from ...rna.values import stored_value
from ..bones import capture_bones
from ..collections import CollectionTree
from ..dropped_bones import store_droppable_bones
from ..instancing import read_instancing
from ..placement import to_array
from ..results import measure_mesh
from .object_ids import ObjectIds
from .occurrences import Occurrence, Role
from .stacks import StackCapture
from .unsupported import warn_of_object, warn_of_scene
from .unsupported_animation import warn_of_animation, warn_of_skin_motion
from .unused import can_store_unused, warn_of_asset_marks, warn_of_unused


class StateCapture:
    """Builds the `SceneState` of one scene, and the `ObjectState` of each of its occurrences."""

    def __init__(
        self,
        occurrences: list[Occurrence],
        collections: CollectionTree,
        rest_pose: bool,
        limit_mesh: Callable[[Mesh], Mesh],
        inventory: Inventory,
    ) -> None:
        self._occurrences = occurrences
        self._collections = collections
        self._rest_pose = rest_pose
        self._inventory = inventory
        self._ids = ObjectIds(occurrences, inventory)
        self._table = self._ids.table
        self._stacks = StackCapture(occurrences, self._ids, limit_mesh, inventory)
        self._scene = SceneState(self._table.records, collections.store(self._table, inventory))
        self._scene.unit_scale, self._scene.fps = unit_scale(), frame_rate(active_scene())
        self._records: dict[bpy.types.Object, Record] = {}
        # The warnings for these datablocks are given under the names of their objects.
        self._object_data: set[bpy.types.ID | None] = set()

    def substitute(self, materials: dict[bpy.types.Material, bpy.types.Material]) -> None:
        """Makes each link to one of these materials go to its substitute."""
        self._table.substitutes.update(materials.items())

    def add(self, occurrence: Occurrence, hiding: Hiding) -> None:
        """Captures an occurrence, after its instancer. `hiding` is how its object is hidden in the scene."""
        obj, state = occurrence.obj, occurrence.state
        self._add_place_in_scene(occurrence, hiding)
        if occurrence.geometry:
            for material in (*occurrence.geometry.mesh.materials, *occurrence.object_materials.values()):
                if material and self._inventory.add(Aspect.MATERIALS, material.name):
                    self._table.add(material)
        if occurrence.role is Role.GENERATED:
            return
        if obj not in self._records:
            warn_of_object(obj, occurrence.keeps_data, self._inventory)
            self._records[obj] = self._table.read(obj, obj.name)
            self._object_data.add(obj.data)
        # A copy is placed by its node, and so has no use for the object's own transform and animation.
        state.record = replace(self._records[obj], source=None) if state.is_copy else self._records[obj]
        if occurrence.keeps_instances:
            self._add_instancing(occurrence)
        self._add_animation(occurrence)
        self._add_data(occurrence)
        self._stacks.add(occurrence)
        is_bare_curve = obj.type != "MESH" and not obj.modifiers
        if state.cage and state.cage.needs_source and occurrence.geometry and is_bare_curve:
            # The mesh that the node shows of a curve is its result, to which an import can fall back.
            state.cage.result = measure_mesh(occurrence.geometry.mesh)
        if occurrence.role is not Role.INSTANCE:
            self._add_parent(occurrence)
        state.is_scene_camera = occurrence.role is Role.OBJECT and obj == active_scene().camera

    def add_unused(self, blocks: list[bpy.types.ID]) -> None:
        """Stores data that no scene uses. Whatever cannot be stored is named."""
        self._table.ignored_warnings = {BlenderLoss.VIEWER_LOOKS}  # Viewers get nothing from here on.
        for block in blocks:
            is_stored = self._inventory.keeps_source and can_store_unused(block)
            index = self._table.link(block) if is_stored else None
            if index is None:
                warn_of_unused(block, self._inventory)
            else:
                self._scene.unused_ids.append(index)

    def add_scene(self, current_frame: float | None, with_unused_actions: bool) -> None:
        """Stores the scene's own settings. `current_frame` is the user's, if the scene is at another."""
        scene = active_scene()
        warn_of_scene(scene, self._inventory)
        warn_of_asset_marks([scene], self._inventory)
        record = self._scene.record = self._table.read(scene, scene.name)
        if record.source is None:
            return
        frame = scene.frame_current + scene.frame_subframe if current_frame is None else current_frame
        record.source.settings |= {
            "frame_current": math.floor(frame),
            "frame_subframe": stored_value(frame % 1),
        }
        if with_unused_actions:
            ids = map(self._table.link, unused_actions())
            self._scene.unused_ids += [index for index in ids if index is not None]

    def finish(self) -> SceneState:
        store_droppable_bones(self._occurrences, self._table.records)
        blocks = [entry.block for entry in self._table.entries]
        for block in blocks:
            if block not in self._object_data:
                for part in (block, getattr(block, "node_tree", None)):
                    warn_of_animation(part, block.name, self._inventory)
        blocks += self._records
        if self._inventory.keeps_source:
            self._scene.has_python_drivers = any(map(has_python_drivers, blocks))
        else:
            parts = (part for block in blocks for part in with_parts(block))
            actions = [action for part in parts for action in played_actions(part)]
            warn_of_asset_marks([*blocks, *actions], self._inventory)
        return self._scene

    def materials(self) -> dict[bpy.types.Material, TableEntry]:
        entries = self._table.entries
        return {entry.block: entry for entry in entries if isinstance(entry.block, bpy.types.Material)}

    def _add_place_in_scene(self, occurrence: Occurrence, hiding: Hiding) -> None:
        """Stores the occurrence's collections and visibility. A copy has those of its instancer."""
        obj, state, instancer = occurrence.obj, occurrence.state, occurrence.instancer
        if instancer:
            state.is_copy = True
            state.collections = instancer.state.collections
            inherited = instancer.state.hidden_by_collections
            self._add_instancer(occurrence, instancer)
        else:
            inherited = hiding
            collections = self._collections.of_object.get(obj, [])
            if collections != [SCENE_COLLECTION]:
                state.collections = collections
        if occurrence.hidden and self._inventory.add(Aspect.HIDING, obj.name):
            state.hidden = occurrence.hidden
            state.hidden_by_collections = inherited - occurrence.own_hidden

    def _add_instancer(self, occurrence: Occurrence, instancer: Occurrence) -> None:
        stores_nodes = any(
            modifier.type == NODES and modifier.settings["show_viewport"]
            for modifier in instancer.state.modifiers
        )
        is_own_instance = occurrence.role is Role.MEMBER or occurrence.is_on_element
        is_remade = (
            stores_nodes if occurrence.is_from_nodes else instancer.keeps_instances and is_own_instance
        )
        if is_remade:
            occurrence.state.made_by = self._ids.of(instancer)
            return
        if Aspect.SETTINGS in self._inventory.kept:
            occurrence.state.instancer = self._ids.of(instancer)
        if instancer.state.made_by is None:
            self._inventory.add(Aspect.INSTANCES, instancer.obj.name)

    def _add_instancing(self, occurrence: Occurrence) -> None:
        obj, reader = occurrence.obj, self._table.reader()
        instancing = Instancing(read_instancing(obj, reader), needs_source=occurrence.is_for_source)
        self._table.report(reader, obj.name)
        if obj.instance_type != "COLLECTION":
            children = (occurrence.scope.get(child) for child in obj.children_recursive)
            instancing.children = [self._ids.of(child) for child in children if child]
        occurrence.state.instancing = instancing

    def _add_animation(self, occurrence: Occurrence) -> None:
        obj, state = occurrence.obj, occurrence.state
        if occurrence.skin:
            warn_of_skin_motion(obj, self._inventory)
        if Aspect.ANIMATION in self._inventory.kept:
            state.action = active_action_name(obj)
            state.shape_key_action = active_action_name(shape_keys_of(obj))

    def _add_data(self, occurrence: Occurrence) -> None:
        """Stores the settings of the mesh, camera, light or armature that the node holds."""
        obj = occurrence.obj
        handler = datablock_handler(obj.data) if obj.data else None
        if obj.type == "ARMATURE" and occurrence.keeps_data and not self._inventory.keeps_source:
            occurrence.state.bones = capture_bones(obj, True, self._table, self._inventory)
        if handler is None or not handler.is_held_by_formats:
            return
        if occurrence.keeps_data and handler.aspect not in self._inventory.kept:
            return
        if obj.type == "MESH" or self._inventory.add(handler.aspect, obj.name):
            is_finished = occurrence.is_applied or occurrence.has_baked_mesh
            occurrence.state.data_id = self._ids.add_data(occurrence, is_finished).index
            if obj.type == "ARMATURE":
                occurrence.state.bones = capture_bones(obj, self._rest_pose, self._table, self._inventory)

    def _add_parent(self, occurrence: Occurrence) -> None:
        obj, parent, state = occurrence.obj, occurrence.parent, occurrence.state
        if parent and parent.obj == obj.parent and not obj.matrix_parent_inverse.is_identity:
            state.parent_inverse = to_json_lists(
                to_array(obj.matrix_parent_inverse).astype(np.float32).ravel()
            )
        if min(obj.scale[:]) < 0 < max(obj.scale[:]):
            state.scale_signs = np.copysign(1, obj.scale[:]).tolist()
        goes_under_rig = occurrence.rig and (parent, occurrence.bone) != (occurrence.rig, "")
        if goes_under_rig and self._inventory.add(Aspect.PARENTS_OF_SKINS, obj.name):
            state.parent = Parent(self._ids.of(parent) if parent else None, occurrence.bone)
        elif parent and parent.rig:
            # glTF ignores the transform of a skinned node, so the children of one get another parent.
            state.parent = Parent(self._ids.of(parent))
