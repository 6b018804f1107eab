"""Remembers which materials are the temporary results of a bake."""

import bpy

# Blender gives no two datablocks of a session the same number. A custom property would end up in the file.
_baked_uids: set[int] = set()


def mark_baked(material: bpy.types.Material) -> None:
    _baked_uids.add(material.session_uid)


def is_baked(material: bpy.types.Material) -> bool:
    """Tells whether an export made this material for viewers, so that it has no source to store."""
    return material.session_uid in _baked_uids
