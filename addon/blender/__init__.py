"""Connects Blender to the mesh and scene models. This is the only layer that imports bpy and bmesh."""

import bpy  # noqa: F401 - Outside Blender, bmesh and mathutils can be found only once bpy is loaded.

from .mesh.apply import model_to_mesh
from .mesh.bmeshes import bmesh_to_model, model_to_bmesh
from .mesh.capture import mesh_to_model

__all__ = ["bmesh_to_model", "mesh_to_model", "model_to_bmesh", "model_to_mesh"]
