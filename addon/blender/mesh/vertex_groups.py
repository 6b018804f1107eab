"""Converts vertex groups between a Blender mesh and the model.

Blender has no bulk access to weights, so this module loops over vertices.
"""

from dataclasses import dataclass

import bmesh
import bpy
import numpy as np

from ...mesh import Mesh, VertexGroup
from ...mesh.arrays import group_by
from ...storage.names import shortened


@dataclass(frozen=True)
class GroupTable:
    """The names and locks of a mesh's vertex groups, and the active one. Only an object exposes these."""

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
    """Returns each group in the table, with its vertices and weights."""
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
        group_members = members[order[offsets[index] : offsets[index + 1]]]
        # If a vertex is listed twice in a group, Blender uses the first entry.
        vertices, first = np.unique(group_members["vertex"], return_index=True)
        groups.append(VertexGroup(name, vertices, group_members["weight"][first], locked))
    return groups


def write_weights(model: Mesh, mesh: bpy.types.Mesh) -> None:
    """Writes the weights into a mesh that has only vertices so far.

    They go through a BMesh, which takes them ten times as fast as `VertexGroup.add`.
    """
    if not model.vertex_groups:
        return
    bm = bmesh.new()
    try:
        bm.from_mesh(mesh)
        layer = bm.verts.layers.deform.verify()
        weights_of = [vertex[layer] for vertex in bm.verts]
        for index, group in enumerate(model.vertex_groups):
            for vertex, weight in zip(group.vertices.tolist(), group.weights.tolist(), strict=True):
                weights_of[vertex][index] = weight
        bm.to_mesh(mesh)
    finally:
        bm.free()
    for index, group in enumerate(model.vertex_groups):
        _write_weights_out_of_range(index, group, mesh)


def _write_weights_out_of_range(index: int, group: VertexGroup, mesh: bpy.types.Mesh) -> None:
    """Writes weights outside 0..1, which Geometry Nodes can store. Only `foreach_set` does not clamp."""
    out_of_range = (group.weights < 0) | (group.weights > 1)
    for vertex, weight in zip(
        group.vertices[out_of_range].tolist(), group.weights[out_of_range], strict=True
    ):
        members = mesh.vertices[vertex].groups
        weights = [weight if member.group == index else member.weight for member in members]
        members.foreach_set("weight", np.array(weights, np.float32))


def write_group_table(model: Mesh, obj: bpy.types.Object) -> None:
    """Adds the model's vertex groups to the object, with their locks, and sets the active one."""
    for group in model.vertex_groups:
        obj.vertex_groups.new(name=shortened(group.name)).lock_weight = group.locked
    if model.active.vertex_group in obj.vertex_groups:
        obj.vertex_groups.active = obj.vertex_groups[model.active.vertex_group]
