"""EXT_bmesh_encoding: a mesh's vertices, edges, loops and faces, beside the triangles that draw it."""

from .extension import Layout, read_extensions, write_extension
from .redundancy import check_redundant_members
from .seal import seal

__all__ = ["Layout", "check_redundant_members", "read_extensions", "seal", "write_extension"]
