"""Files to numpy meshes and back, with no Blender. glTF needs pygltflib, which is imported on first use."""

from .reading import Contents, find_faults, read, read_contents
from .writing import write

__all__ = ["Contents", "find_faults", "read", "read_contents", "write"]
