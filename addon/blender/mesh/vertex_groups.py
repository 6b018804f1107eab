"""Vertex groups to the model's and back. Blender has no bulk access to weights, so these loop."""

from dataclasses import dataclass
from typing import Any

import bmesh
import bpy
import numpy as np

from ...mesh import Mesh, VertexGroup
from ...mesh.arrays import group_by
from ...storage.names import shortened


@dataclass(frozen=True)
class GroupTable:
    """What only an object can tell about its mesh's groups."""

    names: tuple[str, ...] = ()
    locks: tuple[bool, ...] = ()
    active: str = ""

    @classmethod
    def of(cls, obj: bpy.types.Object) -> "GroupTable":
        groups = obj.vertex_groups
        return cls(
            tuple(group.name for group in groups),
            tuple(group.lock_weight for group in groups),
            groups.active.name if groups.active else "",
        )


def read_vertex_groups(mesh: bpy.types.Mesh, table: GroupTable) -> list[VertexGroup]:
    if not table.names:
        return []
    members = np.array(
        [
            (member.group, index, member.weight)
            for index, vertex in enumerate(mesh.vertices)
            for member in vertex.groups
        ],
        [("group", np.int32), ("vertex", np.int32), ("weight", np.float32)],
    )
    offsets, order = group_by(members["group"], len(table.names))
    groups = []
    for index, (name, locked) in enumerate(zip(table.names, table.locks, strict=True)):
        own = members[order[offsets[index] : offsets[index + 1]]]
        # Of a vertex that is listed twice, Blender uses the first entry.
        vertices, first = np.unique(own["vertex"], return_index=True)
        groups.append(VertexGroup(name, vertices, own["weight"][first], locked))
    return groups


def write_weights(model: Mesh, mesh: bpy.types.Mesh) -> None:
    """Into a mesh that has only its vertices so far. A bmesh takes weights ten times faster than a group."""
    if not model.vertex_groups:
        return
    editable: Any = bmesh.new()
    try:
        editable.from_mesh(mesh)
        layer = editable.verts.layers.deform.verify()
        weights_of = [vertex[layer] for vertex in editable.verts]
        for index, group in enumerate(model.vertex_groups):
            for vertex, weight in zip(group.vertices.tolist(), group.weights.tolist(), strict=True):
                weights_of[vertex][index] = weight
        editable.to_mesh(mesh)
    finally:
        editable.free()
    for index, group in enumerate(model.vertex_groups):
        _write_weights_out_of_range(index, group, mesh)


def _write_weights_out_of_range(index: int, group: VertexGroup, mesh: bpy.types.Mesh) -> None:
    """Geometry Nodes can store any weight, while all but bulk access clamps to 0..1."""
    beyond = (group.weights < 0) | (group.weights > 1)
    for vertex, weight in zip(group.vertices[beyond].tolist(), group.weights[beyond], strict=True):
        members = mesh.vertices[vertex].groups
        weights = [weight if member.group == index else member.weight for member in members]
        members.foreach_set("weight", np.array(weights, np.float32))


def write_group_table(model: Mesh, obj: bpy.types.Object) -> None:
    for group in model.vertex_groups:
        obj.vertex_groups.new(name=shortened(group.name)).lock_weight = group.locked
    if model.active.vertex_group in obj.vertex_groups:
        obj.vertex_groups.active = obj.vertex_groups[model.active.vertex_group]
