"""Decides which sources are restored, and removes what the importer has made in their place."""

from collections.abc import Iterable

import bpy

from ....scene.losses import Losses
from ....scene.state import ObjectState, SceneState
from ...access import ancestors
from ...losses import BlenderLoss
from .imported import ApplyOptions, Imported


def choose_sources(scene: SceneState, objects: list[Imported], options: ApplyOptions, losses: Losses) -> None:
    """Removes from the states each source that is not wanted, or that another program has outdated."""
    if not (options.restore_source and options.restore_scene):
        scene.record.source = None
    if not options.restore_source:
        scene.unused_ids = []
        for record in scene.datablocks:
            record.source = None
        for imported in objects:
            _drop_source(imported.state)
        return
    edited = {imported.obj for imported in objects if imported.state.is_edited}
    if not edited:
        return
    for imported in objects:
        obj = imported.obj
        # A bone's child must fit the bone that the importer builds from the edited file.
        if obj in edited or (imported.has_source and obj.parent_type == "BONE" and obj.parent in edited):
            losses.add(BlenderLoss.EDITED_OBJECTS, imported.name)
            _drop_outdated_source(imported.state, scene)
        if not edited.isdisjoint([obj, *ancestors(obj)]):
            imported.state.fingerprints = []


def _drop_outdated_source(state: ObjectState, scene: SceneState) -> None:
    """The bones and the animation of shape keys are in the source of the object's data, so that goes too."""
    state.record.source = None
    for index in (state.data_id, state.cage.id if state.cage else None):
        data = scene.datablocks[index] if index is not None and 0 <= index < len(scene.datablocks) else None
        if data and data.kind in ("Armature", "Mesh"):
            data.source = None


def _drop_source(state: ObjectState) -> None:
    state.record.source = None
    for bone in state.bones.values():
        bone.record.source = bone.pose_record.source = None
    if state.cage and state.cage.needs_source:
        state.cage = None
    if state.instancing and state.instancing.needs_source:
        state.instancing = None


def needless_helpers(objects: list[Imported]) -> set[Imported]:
    """Returns the empties that the importer has added to place objects, which now have their own parents."""
    if not any(imported.has_source for imported in objects):
        return set()
    helpers = {imported for imported in objects if imported.is_helper and imported.obj.type == "EMPTY"}
    needed: set[bpy.types.Object] = set()
    for imported in objects:
        parent = None if imported in helpers else imported.obj.parent
        while parent and parent not in needed:
            needed.add(parent)
            parent = parent.parent
    return {helper for helper in helpers if helper.obj not in needed}


def remove_sampled_actions(
    actions: Iterable[bpy.types.Action], is_still_useful: bool, losses: Losses
) -> None:
    """Removes the importer's actions that sources have replaced, or keeps them under other names."""
    replaced = [action for action in actions if action.users == action.use_fake_user]
    if not is_still_useful:
        bpy.data.batch_remove(replaced)
        return
    for action in replaced:
        action.name = f"{action.name} Sampled"
        action.use_fake_user = True
        losses.add(BlenderLoss.SAMPLED_ACTIONS, action.name)
