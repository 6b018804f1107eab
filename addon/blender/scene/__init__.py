"""Blender's objects, captured once for every format and applied once from any."""
