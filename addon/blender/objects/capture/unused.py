"""Finds the data that a file keeps although no scene uses it: assets, and what has a fake user."""

from collections.abc import Iterable

import bpy

from ....scene.aspects import Aspect, Inventory
from ...data.animation.losses import AnimationLoss
from ...data.animation.users import all_datablocks
from ...data.losses import DataLoss

# Blender gives other types a fake user by itself, such as brushes. Actions are found with the animation.
_STORED_TYPES = (
    bpy.types.Object,
    bpy.types.Collection,
    bpy.types.Material,
    bpy.types.NodeTree,
    bpy.types.World,
)


def unused_data(scene: bpy.types.Scene) -> list[bpy.types.ID]:
    """Returns the file's own assets and data with a fake user that no scene uses, except actions.

    The scene's world counts too, because an import takes it only on request.
    """
    kept = [block for block in all_datablocks() if _is_kept(block)]
    if not kept:
        return []
    links: dict[bpy.types.ID, list[bpy.types.ID]] = {}
    for block, users in bpy.data.user_map().items():
        for user in users:
            links.setdefault(user, []).append(block)
    used: set[bpy.types.ID] = set()
    pending: list[bpy.types.ID] = list(bpy.data.scenes)
    for block in pending:  # The list grows as it is walked.
        used.add(block)
        pending += links.pop(block, ())
    return [block for block in kept if block not in used or (block == scene.world and block.asset_data)]


def can_store_unused(block: bpy.types.ID) -> bool:
    return isinstance(block, _STORED_TYPES)


def warn_of_unused(block: bpy.types.ID, inventory: Inventory) -> None:
    inventory.losses.add(
        AnimationLoss.UNUSED_ASSETS if block.asset_data else DataLoss.UNUSED_DATA, block.name
    )


def warn_of_asset_marks(blocks: Iterable[bpy.types.ID], inventory: Inventory) -> None:
    """Names the assets among datablocks that are exported without their source."""
    for block in blocks:
        if block.asset_data and not block.library:
            inventory.add(Aspect.OTHER_SETTINGS, block.name, "asset_data")


def _is_kept(block: bpy.types.ID) -> bool:
    if block.library or isinstance(block, bpy.types.Action):
        return False
    if block.asset_data:
        return True
    # Blender's startup file has a Grease Pencil material for its brushes.
    return block.use_fake_user and can_store_unused(block) and not getattr(block, "is_grease_pencil", False)
