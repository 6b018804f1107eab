"""Runs Blender's `Mesh.validate()` safely, and finds the meshes on which it would have nothing to do."""

from collections.abc import Iterable, Iterator

import bpy
import numpy as np

from ...mesh import Mesh, MeshError
from ...mesh.arrays import MIN_THREADED_ROWS
from ...mesh.batches import Batch, in_batches
from ...mesh.check import check_geometry, check_ranges
from ...mesh.doubles import has_doubled_edges, has_face_with_repeated_vertex, may_have_doubled_faces
from ...mesh.model import MATERIAL_INDEX
from ...mesh.threads import run_in_parallel
from ..access import mesh_of
from .attributes import has_finite_values
from .bulk import attribute_data, get_unsigned, read_layer
from .capture import read_geometry


def repair_copy(copy: bpy.types.Mesh) -> bool:
    """Validates a copy of a mesh without touching the original. Returns whether that changed it."""
    # A copy shares its arrays with the original, and `validate` writes into them all the same.
    # Accessing an array from Python makes Blender give the copy an array of its own.
    get_unsigned(copy.polygons, "loop_start")
    for layer in copy.attributes:
        attribute_data(layer)[:1]
    had_sound_values = _has_sound_values(copy)
    return copy.validate() or not had_sound_values


def _has_sound_values(mesh: bpy.types.Mesh) -> bool:
    """Tells whether no material index is negative and all attributes are finite.

    `validate` sets such values to zero without counting that as a change.
    """
    if MATERIAL_INDEX in mesh.attributes and (read_layer(mesh, MATERIAL_INDEX, "value", np.int32) < 0).any():
        return False
    return all(map(has_finite_values, mesh.attributes))


def needs_repair(obj: bpy.types.Object) -> bool:
    """Tells whether `validate` would change the object's mesh."""
    # This copy stays out of `bpy.data`, so the scene need not be evaluated again.
    try:
        return repair_copy(obj.to_mesh())
    finally:
        obj.to_mesh_clear()


def certainly_valid_objects(objects: Iterable[bpy.types.Object]) -> Iterator[bpy.types.Object]:
    """Yields the objects whose meshes certainly need no repair, in about half the time of `needs_repair`."""
    object_of: dict[Mesh, bpy.types.Object] = {}

    def candidates() -> Iterator[Mesh]:
        for obj in objects:
            # Vertex weights and Multires data cannot be read quickly enough to check them here.
            if obj.vertex_groups or any(modifier.type == "MULTIRES" for modifier in obj.modifiers):
                continue
            if _has_sound_values(mesh_of(obj)):
                geometry = read_geometry(mesh_of(obj))
                object_of[geometry] = obj
                yield geometry

    for meshes in in_batches(candidates()):
        batch_objects = [object_of.pop(mesh) for mesh in meshes]
        if _are_valid(meshes):
            yield from batch_objects


def _are_valid(meshes: list[Mesh]) -> bool:
    """Tells whether `validate` would certainly leave the geometry of all these meshes alone."""
    try:
        if len(meshes) > 1:
            # Once the meshes are joined, an index that is out of range could point into the next mesh.
            for mesh in meshes:
                check_ranges(mesh)
        joined = Batch(meshes).mesh
        check_geometry(joined)
    except MeshError:
        return False

    def has_bad_edges() -> bool:
        return has_doubled_edges(joined)

    def may_have_bad_faces() -> bool:
        return has_face_with_repeated_vertex(joined) or may_have_doubled_faces(joined)

    if len(joined.corner_vertices) > MIN_THREADED_ROWS:
        return not any(run_in_parallel(has_bad_edges, may_have_bad_faces))
    return not (has_bad_edges() or may_have_bad_faces())
