"""Blender's own `Mesh.validate()`: running it safely, and telling beforehand that it has nothing to do."""

import bpy
import numpy as np

from ...mesh.doubles import has_doubled_edges, may_have_doubled_faces, meets_a_vertex_twice
from ...mesh.model import MATERIAL_INDEX
from ..access import mesh_of
from .attributes import has_finite_values
from .bulk import get_layer, get_unsigned
from .capture import checked_geometry

# Below this many corners, Blender is quicker to validate a mesh than numpy is to start.
_LARGE = 20_000


def repair_copy(copy: bpy.types.Mesh) -> bool:
    """Validate a copy of a mesh without touching the original. Returns whether that changed it."""
    # A copy shares its arrays with the original, and `validate` writes into them all the same.
    # Reaching an array from Python gives the copy its own.
    get_unsigned(copy.polygons, "loop_start")
    for layer in copy.attributes:
        layer.data[:1]  # type: ignore[attr-defined]
    is_sound = _has_sound_values(copy)
    return copy.validate() or not is_sound


def _has_sound_values(mesh: bpy.types.Mesh) -> bool:
    """`validate` zeroes negative slots and values that are not finite, without counting that as a change."""
    has_negative_slots = (get_layer(mesh, MATERIAL_INDEX, "value", np.int32) < 0).any()
    return not has_negative_slots and all(map(has_finite_values, mesh.attributes))


def needs_repair(obj: bpy.types.Object) -> bool:
    """Whether `validate` would change its mesh."""
    if len(obj.data.loops) > _LARGE and is_plainly_valid(obj):
        return False
    # This copy stays out of `bpy.data`, so the scene need not be evaluated again.
    try:
        return repair_copy(obj.to_mesh())
    finally:
        obj.to_mesh_clear()


def is_plainly_valid(obj: bpy.types.Object) -> bool:
    """False in case of doubt. On a large mesh this takes about half the time of `repair_copy`."""
    mesh = mesh_of(obj)
    # Weights and sculpted detail are out of quick reach.
    if obj.vertex_groups or any(modifier.type == "MULTIRES" for modifier in obj.modifiers):
        return False
    geometry = checked_geometry(mesh)
    return (
        geometry is not None
        and _has_sound_values(mesh)
        and not (
            has_doubled_edges(geometry) or meets_a_vertex_twice(geometry) or may_have_doubled_faces(geometry)
        )
    )
