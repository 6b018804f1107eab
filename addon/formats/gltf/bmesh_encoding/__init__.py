"""EXT_bmesh_encoding stores a mesh's vertices, edges, loops and faces beside the triangles that draw it."""

from .checksums import add_checksums
from .extension import Layout, read_extensions, write_extension
from .redundancy import check_redundant_members

__all__ = ["Layout", "add_checksums", "check_redundant_members", "read_extensions", "write_extension"]
