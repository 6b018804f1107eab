"""Puts the triangles that the stock exporter has gathered into fan order, for many meshes at once."""

from typing import NamedTuple

import bpy
import numpy as np

from ....formats.gltf.fan_layer import fan_index_buffers
from ....mesh import Domain, Mesh
from ....mesh.arrays import Array, Indices
from ....mesh.fans import Fans, plan_batch
from ....mesh.model import MATERIAL_INDEX
from ...access import present
from ...mesh.bulk import read_layer
from ...mesh.capture import read_triangles
from ...objects.capture.occurrences import Occurrence
from ..stock import gathered
from ..stock.protocols import GatheredMesh


class QueuedMesh(NamedTuple):
    """A mesh that the exporter has gathered, and that waits for its topology."""

    gltf_mesh: GatheredMesh
    # The mesh that is drawn, which may be a repaired copy.
    mesh: bpy.types.Mesh
    occurrence: Occurrence
    # The geometry of `mesh`, or None if it fails the checker.
    arrays: Mesh | None
    may_have_fans: bool


class MeshFans(NamedTuple):
    """The triangles of a mesh in fan order."""

    # The new index buffer of each primitive of triangles.
    buffers: list[Array]
    # For each face corner, the glTF vertex within its primitive.
    corners: Array
    mesh: Mesh
    face_slots: Array
    # Each primitive draws the triangles of one slot, face by face.
    triangle_slots: Array


def find_fans(batch: list[QueuedMesh], splits_by_material: bool) -> list[MeshFans | None]:
    """Returns the fans of each mesh, or None where its primitives do not hold its triangles in order."""
    candidates = {index: queued for index, queued in enumerate(batch) if queued.may_have_fans}
    results: list[MeshFans | None] = [None] * len(batch)
    if candidates:
        triangles = [read_triangles(queued.mesh) for queued in candidates.values()]
        plans = plan_batch([present(queued.arrays) for queued in candidates.values()], triangles)
        for index, mesh_triangles, plan in zip(candidates, triangles, plans, strict=True):
            results[index] = _apply_plan(batch[index], mesh_triangles, plan, splits_by_material)
    return results


def _apply_plan(
    source: QueuedMesh, triangles: Indices, plan: Fans, splits_by_material: bool
) -> MeshFans | None:
    """Returns a mesh's index buffers in the planned order, or None if they do not match its triangles."""
    mesh, arrays = source.mesh, present(source.arrays)
    slots = np.zeros(arrays.count(Domain.FACE), np.int32)
    if splits_by_material and MATERIAL_INDEX in mesh.attributes:
        slots = read_layer(mesh, MATERIAL_INDEX, "value", np.int32)
    buffers = [gathered.indices_of(primitive) for primitive in gathered.triangle_primitives(source.gltf_mesh)]
    triangle_slots = np.repeat(slots, arrays.face_sizes - 2)
    in_fans = fan_index_buffers(arrays, triangles, plan, triangle_slots, buffers)
    return None if in_fans is None else MeshFans(*in_fans, arrays, slots, triangle_slots)
