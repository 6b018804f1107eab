"""Captures each object's state, as far as the format keeps it. `apply.py` is the way back."""

from collections.abc import Callable
from itertools import count

import bpy
import numpy as np

from ....mesh import Mesh
from ....scene.aspects import Aspect, Inventory
from ....scene.state import SCENE_COLLECTION, Details, MaterialState, ObjectState, Parent, SceneState
from ....storage.packing import inline
from ...access import present
from ...data.modifiers import NODES
from ...materials.shaders import capture_shader_inputs
from ...rna.details import capture_details
from ...rna.library_capture import LibraryCapture
from ..bones import capture_bones
from ..collections import CollectionTable
from ..placement import to_array
from .occurrences import Hiding, Occurrence, Role
from .stacks import StackCapture
from .unsupported import note_animation, note_object, note_scene

_DATA_ASPECTS = {"CAMERA": Aspect.CAMERAS, "LIGHT": Aspect.LIGHTS, "ARMATURE": Aspect.ARMATURES}


class StateCapture:
    def __init__(
        self,
        occurrences: list[Occurrence],
        collections: CollectionTable,
        rest_pose: bool,
        limit_mesh: Callable[[Mesh], Mesh],
        inventory: Inventory,
    ) -> None:
        self._collections = collections
        self._rest_pose = rest_pose
        self._inventory = inventory
        own = {each.obj: each for each in occurrences if each.role is Role.OBJECT}
        self.library = LibraryCapture(
            lambda obj: self.id_of(own[obj]) if obj in own else None, collections.indices, inventory
        )
        self._stacks = StackCapture(occurrences, self.library, self.id_of, limit_mesh, inventory)
        self._scene = SceneState(collections.states, library=self.library.library)
        self._ids = count()
        self._details: dict[bpy.types.ID, Details] = {}
        self._materials: set[bpy.types.Material] = set()

    def add(self, occurrence: Occurrence, hidden_by_collections: Hiding) -> None:
        """An instancer must come before what it holds."""
        obj, state, inventory = occurrence.obj, occurrence.state, self._inventory
        if instancer := occurrence.instancer:
            state.is_copy, state.collections = True, instancer.state.collections
            self._add_instance(occurrence, instancer)
            hidden_by_collections = instancer.state.hidden_by_collections - occurrence.own_hidden
        elif (collections := self._collections.of_object.get(obj, [])) != [SCENE_COLLECTION]:
            state.collections = collections
        if occurrence.hidden and inventory.add(Aspect.HIDING, obj.name):
            state.hidden, state.hidden_by_collections = occurrence.hidden, hidden_by_collections
        if occurrence.geometry:
            for material in (*occurrence.geometry.mesh.materials, *occurrence.object_materials.values()):
                self._add_material(material)
        if occurrence.role is Role.GENERATED:
            return
        if obj not in self._details:
            note_object(obj, occurrence.keeps_shape, inventory)
        state.details = self._details_of(obj)
        self._stacks.add(occurrence)
        self._add_data(obj, state)
        if occurrence.role is not Role.INSTANCE:
            self._add_parent(occurrence)
        if occurrence.role is Role.OBJECT and obj == bpy.context.scene.camera:
            state.is_scene_camera = True

    def _add_instance(self, occurrence: Occurrence, instancer: Occurrence) -> None:
        state = instancer.state
        stack = state.cage.modifiers if state.cage and state.cage.modifiers else state.modifiers
        if occurrence.is_from_nodes and any(
            each.type == NODES and each.settings["show_viewport"] for each in stack
        ):
            occurrence.state.made_by = self.id_of(instancer)
        else:
            self._inventory.add(Aspect.INSTANCES, instancer.obj.name)

    def finish(self, is_whole_scene: bool) -> SceneState:
        for material in self.library.materials:
            self._add_material(material)
        if is_whole_scene:
            scene = present(bpy.context.scene)
            note_scene(scene, self._inventory)
            self._scene.details = capture_details(scene, scene.name, self._inventory)
        return self._scene

    def id_of(self, occurrence: Occurrence) -> int:
        if occurrence.state.id is None:
            occurrence.state.id = next(self._ids)
        return occurrence.state.id

    def _details_of(self, block: bpy.types.ID) -> Details:
        if block not in self._details:
            self._details[block] = capture_details(block, block.name, self._inventory)
        return self._details[block]

    def _add_data(self, obj: bpy.types.Object, state: ObjectState) -> None:
        if obj.type == "MESH":
            state.data = self._details_of(present(obj.data))
        elif obj.type in _DATA_ASPECTS and self._inventory.add(_DATA_ASPECTS[obj.type], obj.name):
            state.data = self._details_of(present(obj.data))
            state.data_name = "" if obj.data.name == obj.name else obj.data.name
            if obj.type == "ARMATURE":
                state.bones = capture_bones(obj, self._rest_pose, self._inventory)

    def _add_parent(self, occurrence: Occurrence) -> None:
        obj, parent, state = occurrence.obj, occurrence.parent, occurrence.state
        if parent and parent.obj == obj.parent and not obj.matrix_parent_inverse.is_identity:
            state.parent_inverse = inline(to_array(obj.matrix_parent_inverse).astype(np.float32).ravel())
        is_moved = occurrence.rig and (parent, occurrence.bone) != (occurrence.rig, "")
        if is_moved and self._inventory.add(Aspect.PARENTS_OF_SKINS, obj.name):
            state.parent = Parent(self.id_of(parent) if parent else None, occurrence.bone)
        elif (
            parent and parent.rig
        ):  # glTF ignores the transform of a skinned node, so it can have no children.
            state.parent = Parent(self.id_of(parent))

    def _add_material(self, material: bpy.types.Material | None) -> None:
        if material is None or material in self._materials:
            return
        self._materials.add(material)
        if self._inventory.add(Aspect.MATERIALS, material.name):
            for block in (material, material.node_tree):
                note_animation(block, material.name, self._inventory)
            inputs = capture_shader_inputs(material, self._inventory)
            self._scene.materials[material.name] = MaterialState(self._details_of(material), inputs)
