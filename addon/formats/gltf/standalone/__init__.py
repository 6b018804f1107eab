"""Whole glTF files where Blender's add-on is absent. Only this package imports pygltflib."""

from .document import FileDocument
from .reader import FileReader
from .validation import find_faults
from .writer import write_meshes

__all__ = ["FileDocument", "FileReader", "find_faults", "write_meshes"]
