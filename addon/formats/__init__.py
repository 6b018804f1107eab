"""Bytes and JSON to the mesh model and back, one folder a format. Nothing here imports bpy."""
