"""Gives imported objects their true parents and parent inverses, without moving them."""

from collections.abc import Mapping

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.losses import Losses
from ....scene.transforms import matrices_close, relative
from ...access import ancestors
from ...losses import BlenderLoss
from ..placement import local_matrix, parent_frame, place_object, set_parent, stored_matrix, to_array
from ..visibility import revealed
from .imported import Imported


def restore_parents(objects: list[Imported], scale: float, losses: Losses) -> None:
    """`scale` is what the importer has multiplied lengths by."""
    by_id = {imported.state.id: imported.obj for imported in objects if imported.state.id is not None}
    # A source has the object's parent and transform as they were.
    moved = [imported for imported in objects if imported.state.parent and not imported.has_source]
    if moved:
        # Every change is worked out first, because Blender updates world matrices only when asked.
        with revealed(imported.obj for imported in objects):
            changes = [_plan_change(imported, by_id) for imported in moved]
        for imported, change in zip(moved, changes, strict=True):
            if not (change and _change_parent(imported, *change, losses)):
                losses.add(BlenderLoss.UNRESTORED_LINKS, imported.obj.name)
    for imported in objects:
        obj, inverse = imported.obj, imported.state.parent_inverse
        if inverse and obj.parent and not (imported.is_animated or imported.has_source):
            place_object(obj, local_matrix(obj), losses, stored_matrix(inverse, scale))


def _plan_change(
    imported: Imported, by_id: Mapping[int, bpy.types.Object]
) -> tuple[bpy.types.Object | None, str, Array] | None:
    """Returns the new parent, bone and parent inverse, or None if the object cannot stay in place."""
    obj, wanted = imported.obj, imported.state.parent
    if wanted is None or (wanted.id is not None and wanted.id not in by_id):
        return None
    parent = None if wanted.id is None else by_id[wanted.id]
    old_frame = parent_frame(obj.parent, obj.parent_bone)
    if obj.parent:
        old_frame = old_frame @ to_array(obj.matrix_parent_inverse)
    new_frame = parent_frame(parent, wanted.bone)
    if not np.isfinite([old_frame, new_frame]).all():
        return None
    inverse = relative(new_frame, old_frame)
    return (parent, wanted.bone, inverse) if matrices_close(new_frame @ inverse, old_frame) else None


def _change_parent(
    imported: Imported, parent: bpy.types.Object | None, bone: str, inverse: Array, losses: Losses
) -> bool:
    obj = imported.obj
    if parent is None and imported.is_animated:
        return False  # Without a parent, there is no inverse to keep the animation in place.
    if parent is not None and obj in (parent, *ancestors(parent)):
        return False
    set_parent(obj, parent, bone, inverse, losses)
    if not imported.is_animated:
        place_object(obj, local_matrix(obj), losses)
    return True
