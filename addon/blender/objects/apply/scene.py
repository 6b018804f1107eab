"""Gives the imported objects of one scene their states, whichever format they came from."""

from dataclasses import replace

import bpy

from ....scene.losses import Losses
from ....scene.state import CollectionState, Hiding, SceneState
from ...access import active_scene, active_view_layer, frame_rate, present
from ...losses import BlenderLoss
from ...rna.custom_properties import write_custom_properties
from ...rna.table import DatablockTable
from ..bones import apply_bone_settings, apply_pose
from ..collections import apply_layers, build_collections
from ..visibility import hide
from .imported import ApplyOptions, Imported, MaterialSource
from .names import claim_names
from .parents import restore_parents
from .restore import DataRestore


class SceneApply:
    """Works in two steps: `arrange` before the importer animates the objects, and `finish` afterwards."""

    def __init__(
        self, objects: list[Imported], state: SceneState | None, options: ApplyOptions, losses: Losses
    ) -> None:
        """`state` is None for another program's file."""
        self._objects = objects
        self._has_state = state is not None
        self._state = state or SceneState()
        self._options = options
        self._losses = losses
        if not options.restore_source:
            _drop_sources(self._state, objects)
        fps = self._state.fps
        frame_scale = 1.0 if options.restore_scene or not fps > 0 else frame_rate(active_scene()) / fps
        self._table = DatablockTable(self._state.datablocks, losses, frame_scale)
        self._collections = self._state.collections if options.restore_collections else []

    def arrange(self) -> None:
        """Restores poses and parents. Every object must still be where the file has it."""
        self._claim_object_names()
        for imported in self._objects:
            if imported.obj.pose:
                apply_bone_settings(
                    imported.obj, imported.state.bones, imported.untouched_settings, self._table
                )
                apply_pose(imported.obj, imported.state.bones, self._options.scale, self._losses)
        restore_parents(self._objects, self._options.scale, self._losses)

    def finish(self, materials: MaterialSource) -> list[Imported]:
        """Restores everything else, and returns the objects that remain."""
        home = self._objects[0].obj.users_collection[0] if self._objects else present(bpy.context.collection)
        built = self._restore_collections(home)
        data = DataRestore(
            self._objects, self._table, self._options.restore_modifiers, self._has_state, self._losses
        )
        data.create(materials, self._state.unused_ids)
        if self._collections:
            active_view_layer().update()  # Once a collection hides an object, it gets no world matrix.
        self._objects = data.link()
        self._claim_object_names()
        object_data = [imported.obj.data for imported in self._objects if imported.obj.data]
        names = self._table.wanted_names()
        claim_names(names, [*object_data, *(block for block, _ in names)])

        scene = _scene_of(home)
        self._restore_scene(scene)
        self._hide(scene, home, built)
        return self._objects

    def _claim_object_names(self) -> None:
        claims = [(imported.obj, imported.name) for imported in self._objects if not imported.state.is_copy]
        claim_names(claims, (imported.obj for imported in self._objects))

    def _restore_collections(self, home: bpy.types.Collection) -> dict[int, bpy.types.Collection]:
        """Builds the collections below `home`, moves the objects into them, and returns them by index."""
        built = build_collections(self._collections, home, self._table, self._losses)
        if not self._collections:
            self._warn_of_collections(self._state.collections)
            return built
        for imported in self._objects:
            obj, indices = imported.obj, imported.state.collections
            if not built.keys() >= set(indices):
                self._losses.add(BlenderLoss.UNRESTORED_LINKS, obj.name)
            collections = {built.get(index, home) for index in indices} or {home}
            for collection in collections - {home}:
                collection.objects.link(obj)
            if home not in collections:
                home.objects.unlink(obj)
        return built

    def _warn_of_collections(self, collections: list[CollectionState]) -> None:
        for collection in collections:
            if record := self._table.record(collection.id):
                self._losses.add(BlenderLoss.UNRESTORED_COLLECTIONS, record.name)

    def _restore_scene(self, scene: bpy.types.Scene) -> None:
        """Adds a camera and custom properties to the scene. What the scene has already stays as it is."""
        for imported in self._objects:
            if imported.state.is_scene_camera and imported.obj.type == "CAMERA" and scene.camera is None:
                scene.camera = imported.obj
        record = self._state.record
        new_properties = {key: value for key, value in record.properties.items() if scene.get(key) is None}
        for key in write_custom_properties(scene, replace(record, properties=new_properties)):
            self._losses.add(BlenderLoss.REFUSED_SETTINGS, scene.name, f"custom property {key}")

    def _hide(
        self, scene: bpy.types.Scene, home: bpy.types.Collection, built: dict[int, bpy.types.Collection]
    ) -> None:
        view_layer = active_view_layer() if scene == active_scene() else scene.view_layers[0]
        hiding: dict[bpy.types.Object, Hiding] = {}
        for imported in self._objects:
            obj, state = imported.obj, imported.state
            # Blender would not save an object that nothing uses, so such an object stays, hidden.
            leaves_scene = state.is_outside_scene and obj.users > 1 and obj.name in home.objects
            if leaves_scene:
                home.objects.unlink(obj)
            has_own_collections = leaves_scene or (self._collections and state.collections)
            hiding[obj] = state.hidden - state.hidden_by_collections if has_own_collections else state.hidden
        if self._collections or any(hiding.values()):
            view_layer.update()  # Hidden objects are not evaluated, and would have no world matrix.
        for obj, ways in hiding.items():
            if ways:
                hide(obj, ways, view_layer)
        if self._collections:
            apply_layers(self._collections, built, view_layer, self._table)


def _drop_sources(scene: SceneState, objects: list[Imported]) -> None:
    scene.unused_ids = []
    for record in (scene.record, *scene.datablocks):
        record.source = None
    for imported in objects:
        state = imported.state
        state.record.source = None
        for bone in state.bones.values():
            bone.record.source = bone.pose_record.source = None
        if state.cage and state.cage.needs_source:
            state.cage = None


def _scene_of(collection: bpy.types.Collection) -> bpy.types.Scene:
    """Returns the scene that has a collection. The active scene is tried first."""
    for scene in (active_scene(), *bpy.data.scenes):
        top = present(scene.collection)
        if collection == top or collection in top.children_recursive:
            return scene
    return active_scene()
