"""Blender's own `Mesh.validate()`: running it safely, and telling beforehand that it has nothing to do."""

from collections.abc import Iterable, Iterator

import bpy
import numpy as np

from ...mesh import Mesh, MeshError
from ...mesh.arrays import SHARED_ROWS
from ...mesh.batches import Batch, in_batches
from ...mesh.check import check_geometry, check_ranges
from ...mesh.doubles import has_doubled_edges, may_have_doubled_faces, meets_a_vertex_twice
from ...mesh.model import MATERIAL_INDEX
from ...mesh.threads import together
from ..access import mesh_of
from .attributes import has_finite_values
from .bulk import get_layer, get_unsigned
from .capture import read_geometry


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
    if MATERIAL_INDEX in mesh.attributes and (get_layer(mesh, MATERIAL_INDEX, "value", np.int32) < 0).any():
        return False
    return all(map(has_finite_values, mesh.attributes))


def needs_repair(obj: bpy.types.Object) -> bool:
    """Whether `validate` would change its mesh."""
    # This copy stays out of `bpy.data`, so the scene need not be evaluated again.
    try:
        return repair_copy(obj.to_mesh())
    finally:
        obj.to_mesh_clear()


def plainly_valid(objects: Iterable[bpy.types.Object]) -> Iterator[bpy.types.Object]:
    """Those that surely need no repair. This takes about half the time of `needs_repair`."""
    holders: dict[Mesh, bpy.types.Object] = {}

    def candidates() -> Iterator[Mesh]:
        for obj in objects:
            # Weights and sculpted detail are out of quick reach.
            if obj.vertex_groups or any(modifier.type == "MULTIRES" for modifier in obj.modifiers):
                continue
            if _has_sound_values(mesh_of(obj)):
                holders[geometry := read_geometry(mesh_of(obj))] = obj
                yield geometry

    for meshes in in_batches(candidates()):
        batch = [holders.pop(each) for each in meshes]
        yield from batch if _are_valid(meshes) else ()


def _are_valid(meshes: list[Mesh]) -> bool:
    try:
        for mesh in meshes if len(meshes) > 1 else ():  # Else an index could reach into the next mesh.
            check_ranges(mesh)
        check_geometry(joined := Batch(meshes).mesh)
    except MeshError:
        return False
    checks = (
        lambda: has_doubled_edges(joined),
        lambda: meets_a_vertex_twice(joined) or may_have_doubled_faces(joined),
    )
    is_large = len(joined.corner_vertices) > SHARED_ROWS
    return not any(together(*checks) if is_large else (check() for check in checks))
