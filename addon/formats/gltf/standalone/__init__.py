"""Reads, writes and validates whole glTF files without Blender's glTF add-on."""

from .reader import read_scene
from .validation import find_faults
from .writer import write_meshes

__all__ = ["find_faults", "read_scene", "write_meshes"]
