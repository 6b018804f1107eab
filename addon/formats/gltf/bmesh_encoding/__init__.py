"""EXT_bmesh_encoding: a mesh's vertices, edges, loops and faces, beside the triangles that draw it."""

from .extension import EXT_BMESH_ENCODING, Layout, read_extension, write_extension

__all__ = ["EXT_BMESH_ENCODING", "Layout", "read_extension", "write_extension"]
