"""Converts between a BMesh and the mesh model.

A BMesh has no material slots, no names for its vertex groups and no settings for its shape keys.
"""

from collections.abc import Sequence
from dataclasses import replace

import bmesh
import bpy
import numpy as np

from ...mesh import Mesh, ShapeKey
from ..temporary import removed_afterwards, temporary_object
from .apply import model_to_mesh
from .capture import mesh_to_model


def bmesh_to_model(source: bmesh.types.BMesh, name: str = "Mesh", group_names: Sequence[str] = ()) -> Mesh:
    """Returns the model of a BMesh, with its elements in the same order.

    Vertex groups beyond `group_names` are called "Group 3" and so on.
    """
    with removed_afterwards(bpy.data.meshes.new(name)) as mesh:
        source.to_mesh(mesh)
        with temporary_object(mesh) as obj:
            for index in range(max(len(group_names), _group_count(source))):
                group_name = group_names[index] if index < len(group_names) else f"Group {index}"
                obj.vertex_groups.new(name=group_name)
        model = mesh_to_model(mesh)
    model.name = name
    model.shape_keys = [
        ShapeKey(key, np.array([vertex[layer] for vertex in source.verts], np.float32).reshape(-1, 3))
        for key, layer in source.verts.layers.shape.items()
    ]
    return model


def _group_count(source: bmesh.types.BMesh) -> int:
    """Returns how many vertex groups the weights need: one more than the highest index in use."""
    weights = source.verts.layers.deform.active
    if weights is None:
        return 0
    return 1 + max((group for vertex in source.verts for group in vertex[weights].keys()), default=-1)  # noqa: SIM118


def model_to_bmesh(model: Mesh) -> bmesh.types.BMesh:
    """Returns a new BMesh, which the caller frees. Raises MeshError if the model fails the checker."""
    with removed_afterwards(model_to_mesh(replace(model, material_slots=[]))) as mesh:
        result = bmesh.new()
        result.from_mesh(mesh)
    return result
