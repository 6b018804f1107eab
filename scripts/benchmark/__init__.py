"""Polykeep's formats beside Blender's own, in time, memory and size."""
