"""The Small layout: what the primitives do not already say of a mesh, compressed, in our extras."""

from .corners import DrawnPart, Fans
from .layout import read_small, small_extras, write_small

__all__ = ["DrawnPart", "Fans", "read_small", "small_extras", "write_small"]
