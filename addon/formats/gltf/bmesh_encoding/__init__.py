"""EXT_bmesh_encoding: a mesh's vertices, edges, loops and faces, beside the triangles that draw it."""

from .extension import Layout, read_extensions, write_extension
from .seal import seal

__all__ = ["Layout", "read_extensions", "seal", "write_extension"]
