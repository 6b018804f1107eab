"""Blender's meshes to the mesh model and back."""
