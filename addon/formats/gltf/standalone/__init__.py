"""Whole glTF files where Blender's add-on is not in use."""

from .reader import read_scene
from .validation import find_faults
from .writer import write_meshes

__all__ = ["find_faults", "read_scene", "write_meshes"]
