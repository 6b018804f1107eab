"""Between Blender and the mesh model. The only layer that imports bpy and bmesh."""

from .bmeshes import bmesh_to_model, model_to_bmesh
from .meshes import mesh_to_model, model_to_mesh

__all__ = ["bmesh_to_model", "mesh_to_model", "model_to_bmesh", "model_to_mesh"]
