"""Vertex groups to the model's and back. Blender has no bulk access to weights, so these loop."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..mesh import Mesh, VertexGroup
from ..mesh.arrays import group_by
from .names import shortened


@dataclass(frozen=True)
class GroupTable:
    """What only an object can tell about its mesh's groups."""

    names: tuple[str, ...] = ()
    locks: tuple[bool, ...] = ()
    active: str = ""

    @classmethod
    def of(cls, owner: Any) -> "GroupTable":
        groups = owner.vertex_groups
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


def write_vertex_groups(model: Mesh, owner: bpy.types.Object) -> None:
    for group in model.vertex_groups:
        created = owner.vertex_groups.new(name=shortened(group.name))
        created.lock_weight = group.locked
        weights, weight_ids = np.unique(group.weights, return_inverse=True)
        offsets, order = group_by(weight_ids, len(weights))
        members = group.vertices[order].tolist()
        for weight, start, end in zip(
            weights.tolist(), offsets[:-1].tolist(), offsets[1:].tolist(), strict=True
        ):
            created.add(members[start:end], weight, "REPLACE")
        _write_weights_out_of_range(group, owner)
    if model.active.vertex_group in owner.vertex_groups:
        owner.vertex_groups.active = owner.vertex_groups[model.active.vertex_group]


def _write_weights_out_of_range(group: VertexGroup, owner: bpy.types.Object) -> None:
    """Geometry Nodes can store any weight, while `add` clamps to 0..1. `group` is the newest group."""
    beyond = (group.weights < 0) | (group.weights > 1)
    for vertex, weight in zip(group.vertices[beyond].tolist(), group.weights[beyond], strict=True):
        members = owner.data.vertices[vertex].groups
        weights = [member.weight for member in members]
        members.foreach_set("weight", np.array([*weights[:-1], weight], np.float32))
