"""Converts between files and the scene model, with one folder for each format. Nothing here imports bpy."""
