"""Compares Polykeep's formats with Blender's own in time, memory and file size."""
