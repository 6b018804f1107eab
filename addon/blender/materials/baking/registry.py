"""Remembers, until an export ends, which of its temporary materials stand for which of the artist's."""

from typing import NamedTuple

import bpy


class Origin(NamedTuple):
    """Says where a baked material came from."""

    material: bpy.types.Material
    # This says whether the bake fits any mesh, and is the only one of its material.
    is_shared: bool
    # This names the UV map that was made for the bake, if one was.
    new_uv_map: str


# The keys are session_uids. A custom property would end up in the file.
_origins: dict[int, Origin] = {}
_fallbacks: dict[int, bpy.types.Material] = {}


def note_origin(baked: bpy.types.Material, origin: Origin) -> None:
    _origins[baked.session_uid] = origin


def origin_of(material: bpy.types.Material) -> Origin | None:
    """Returns None for a material that is not the result of a bake."""
    return _origins.get(material.session_uid)


def note_fallback(original: bpy.types.Material, fallback: bpy.types.Material) -> None:
    _fallbacks[original.session_uid] = fallback


def fallback_of(material: bpy.types.Material) -> bpy.types.Material:
    """Returns what the file shows for a material with its source: a bake that fits any mesh, or itself."""
    return _fallbacks.get(material.session_uid, material)


def forget_bakes() -> None:
    _origins.clear()
    _fallbacks.clear()
