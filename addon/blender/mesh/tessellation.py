"""Asks Blender which triangles it would draw for a model."""

import bpy

from ...mesh import Mesh
from ...mesh.arrays import Indices
from ...scene.losses import Losses
from ..temporary import removed_afterwards
from .apply import fill_mesh
from .capture import read_triangles


def tessellate(model: Mesh) -> Indices:
    """Returns the three corner indices of each triangle, face by face."""
    with removed_afterwards(bpy.data.meshes.new(".polykeep")) as mesh:
        fill_mesh(mesh, model, Losses())
        return read_triangles(mesh)
