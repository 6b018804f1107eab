"""The one apply: gives imported objects their states, whichever format they came from."""

from collections.abc import Mapping

import bpy
import numpy as np

from ....scene.losses import Losses
from ....scene.state import CollectionState, SceneState
from ....scene.transforms import matrices_close, relative
from ...access import ancestors, present
from ...losses import BlenderLoss
from ...materials.shaders import apply_shader_inputs
from ...rna.custom_properties import apply_properties
from ...rna.details import apply_details
from ..bones import apply_bones
from ..collections import apply_collection_details, build_collections
from ..placement import local_matrix, parent_frame, place_object, set_parent, to_array
from ..visibility import hide, revealed
from .imported import ApplyOptions, Imported
from .stacks import StackApply

_DATA_TYPES = ("MESH", "CAMERA", "LIGHT", "ARMATURE")


class SceneApply:
    """For the objects of one scene, in two steps: `arrange`, and then `finish`, which hides."""

    def __init__(
        self, objects: list[Imported], state: SceneState | None, options: ApplyOptions, losses: Losses
    ) -> None:
        self._objects = objects
        self._state = state
        self._options = options
        self._losses = losses
        self._by_id: dict[int | None, bpy.types.Object] = {
            each.state.id: each.obj for each in objects if each.state.id is not None
        }

    def arrange(self) -> None:
        """Needs every object to be where the file has it, before any animation moves it."""
        self._claim_names()
        for each in self._objects:
            untouched = {"rotation_mode"} if each.is_animated else set()
            if self._state:
                apply_details(each.obj, each.state.details, self._losses, untouched)
            if each.obj.pose:
                apply_bones(each.obj, each.state.bones, self._options.scale, untouched, self._losses)
        self._restore_parents()
        for each in self._objects:
            if each.state.parent_inverse and each.obj.parent and not each.is_animated:
                inverse = np.reshape(each.state.parent_inverse, (4, 4)).astype(float)
                inverse[:3, 3] *= self._options.scale
                place_object(each.obj, local_matrix(each.obj), self._losses, inverse)

    def finish(self, materials: Mapping[str, list[bpy.types.Material]]) -> list[Imported]:
        """Returns the objects that remain.

        `materials` has those that the import made, by their names in the file.
        """
        home = self._objects[0].obj.users_collection[0] if self._objects else present(bpy.context.collection)
        state = self._state or SceneState()
        collections = state.collections if self._options.restore_collections else []
        for collection in () if collections else state.collections:
            self._losses.add(BlenderLoss.UNRESTORED_COLLECTIONS, collection.name)
        built = build_collections(collections, home, self._losses)
        for each in self._objects if collections else ():
            if each.state.collections:
                self._move(each, built, home)
        stacks = StackApply(self._objects, state.library, materials, built, self._losses)
        self._objects = stacks.restore(self._options.restore_modifiers)
        if self._state:
            self._finish_data(state, materials)
        self._hide(collections, built, home)
        return self._objects

    def _claim_names(self) -> None:
        copies = {each.obj.name: each.obj for each in self._objects if each.state.is_copy}
        for each in self._objects:
            if not each.state.is_copy and (copy := copies.pop(each.name, None)):
                spare, each.obj.name = each.obj.name, ".polykeep"
                copy.name = spare
                each.obj.name = each.name

    def _restore_parents(self) -> None:
        moved = [each for each in self._objects if each.state.parent]
        if not moved:
            return
        changes = []
        with revealed(each.obj for each in self._objects):
            for each in moved:
                obj, wanted = each.obj, each.state.parent
                parent = self._by_id.get(wanted.id)
                old = parent_frame(obj.parent, obj.parent_bone)
                old = old @ to_array(obj.matrix_parent_inverse) if obj.parent else old
                new = parent_frame(parent, wanted.bone)
                is_found = parent or wanted.id is None
                if (
                    is_found
                    and np.isfinite([old, new]).all()
                    and matrices_close(new @ (inverse := relative(new, old)), old)
                ):
                    changes.append((each, parent, wanted.bone, inverse))
                else:
                    self._losses.add(BlenderLoss.UNRESTORED_LINKS, obj.name)
        for each, parent, bone, inverse in changes:
            is_circular = parent is not None and each.obj in (parent, *ancestors(parent))
            if is_circular or (parent is None and each.is_animated):
                self._losses.add(BlenderLoss.UNRESTORED_LINKS, each.obj.name)
                continue
            set_parent(each.obj, parent, bone, inverse, self._losses)
            if not each.is_animated:
                place_object(each.obj, local_matrix(each.obj), self._losses)

    def _finish_data(self, state: SceneState, materials: Mapping[str, list[bpy.types.Material]]) -> None:
        states = {each.obj.data: each.state for each in self._objects if each.obj.type in _DATA_TYPES}
        for data, own in states.items():
            apply_details(data, own.data, self._losses)
            if own.data_name:
                data.name = own.data_name
        for name, stored in state.materials.items():
            for material in materials.get(name, ()):
                apply_details(material, stored.details, self._losses)
                apply_shader_inputs(material, stored.shader_inputs, self._losses)

    def _hide(
        self,
        collections: list[CollectionState],
        built: dict[int, bpy.types.Collection],
        home: bpy.types.Collection,
    ) -> None:
        scenes = (bpy.context.scene, *bpy.data.scenes)
        scene = next(
            each for each in scenes if home in (each.collection, *each.collection.children_recursive)
        )
        view_layer = present(bpy.context.view_layer) if scene == bpy.context.scene else scene.view_layers[0]
        hidden = {}
        for each in self._objects:
            hidden[each.obj] = each.state.hidden
            # Blender would not save an object that nothing holds, so such a one stays, hidden.
            leaves = each.state.is_outside_scene and each.obj.users > 1 and each.obj.name in home.objects
            if leaves:
                home.objects.unlink(each.obj)
            if leaves or (collections and each.state.collections):
                hidden[each.obj] -= each.state.hidden_by_collections
            if each.state.is_scene_camera and each.obj.type == "CAMERA" and scene.camera is None:
                scene.camera = each.obj
        for key in apply_properties(scene, self._state.details) if self._state else ():
            self._losses.add(BlenderLoss.REFUSED_SETTINGS, scene.name, f"custom property {key}")
        if collections or any(hidden.values()):
            view_layer.update()  # Hidden objects are not evaluated, and would have no world matrix.
        for obj, ways in hidden.items():
            if ways:
                hide(obj, ways, view_layer)
        apply_collection_details(collections, built, view_layer, self._losses)

    def _move(
        self, imported: Imported, built: dict[int, bpy.types.Collection], home: bpy.types.Collection
    ) -> None:
        obj, indices = imported.obj, imported.state.collections
        if not built.keys() >= set(indices):
            self._losses.add(BlenderLoss.UNRESTORED_LINKS, obj.name)
        wanted = {built.get(index, home) for index in indices}
        for collection in wanted - {home}:
            collection.objects.link(obj)
        if home not in wanted:
            home.objects.unlink(obj)
