"""The Small layout stores only the mesh data that the primitives lack, in one compressed buffer view."""

from .corners import DrawnPrimitive, Fans
from .layout import read_small, small_extras, write_small

__all__ = ["DrawnPrimitive", "Fans", "read_small", "small_extras", "write_small"]
