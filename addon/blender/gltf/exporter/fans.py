"""Puts the triangles that the stock exporter has gathered into fan order, for many meshes at once."""

from itertools import repeat
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....formats.gltf.fan_layer import fan_index_buffers
from ....mesh import Domain, Mesh
from ....mesh.arrays import Array, Indices
from ....mesh.fans import Fans, plan_batch
from ....mesh.model import MATERIAL_INDEX
from ...access import present
from ...mesh.bulk import get_layer
from ...mesh.capture import read_triangles
from ...objects.capture.occurrences import Occurrence
from ..stock import gathered


class GatheredMesh(NamedTuple):
    gltf_mesh: Any
    mesh: bpy.types.Mesh  # the one that is drawn
    occurrence: Occurrence
    # Its geometry, unless that fails the checker.
    arrays: Mesh | None
    may_have_fans: bool


class MeshFans(NamedTuple):
    buffers: list[Array]
    corners: Array
    mesh: Mesh
    face_slots: Array
    # Each primitive draws the triangles of one slot, face by face.
    triangle_slots: Array


def find_fans(batch: list[GatheredMesh], splits_by_material: bool) -> list[MeshFans | None]:
    """None for a mesh whose primitives do not hold its triangles in order."""
    hopeful = [each for each in batch if each.may_have_fans]
    triangles = [read_triangles(each.mesh) for each in hopeful]
    plans = plan_batch([present(each.arrays) for each in hopeful], triangles) if hopeful else []
    found = map(_follow, hopeful, triangles, plans, repeat(splits_by_material))
    return [next(found) if each.may_have_fans else None for each in batch]


def _follow(
    source: GatheredMesh, triangles: Indices, plan: Fans, splits_by_material: bool
) -> MeshFans | None:
    mesh, arrays = source.mesh, present(source.arrays)
    slots = np.zeros(arrays.count(Domain.FACE), np.int32)
    if splits_by_material and MATERIAL_INDEX in mesh.attributes:
        slots = get_layer(mesh, MATERIAL_INDEX, "value", np.int32)
    buffers = [gathered.indices_of(each) for each in gathered.triangle_primitives(source.gltf_mesh)]
    triangle_slots = np.repeat(slots, arrays.face_sizes - 2)
    in_fans = fan_index_buffers(arrays, triangles, plan, triangle_slots, buffers)
    return None if in_fans is None else MeshFans(*in_fans, arrays, slots, triangle_slots)
