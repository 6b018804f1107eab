"""Converts between Blender's meshes and the mesh model."""
