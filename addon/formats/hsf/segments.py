"""The tree of segments that an HSF stream builds. A segment is HSF's scene node."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...mesh.arrays import Array
from .lines import Lines
from .shells import Shell

# A colour is red, green and blue, each from 0 to 255.
Color = tuple[int, ...]

# A shell's level of detail is one byte and 0 is the finest, so every level is finer than this.
_NO_LEVEL = 256


@dataclass(eq=False)
class Geometry:
    """A shell in a segment, at the finest level of detail that the stream has given so far."""

    # Messages name the shell by its opcode and offset in the file.
    location: str = ""
    level: int = _NO_LEVEL
    # This is None as long as the file has only announced the shell.
    decode: Callable[[], Shell] | None = None
    # Only a transformed copy of another shell has a matrix other than the identity.
    matrix: Array = field(default_factory=lambda: np.eye(4))


@dataclass(eq=False)
class Segment:
    """A node of the tree. Its face colour and visibility apply to its descendants too."""

    name: str = ""
    parent: "Segment | None" = None
    matrix: Array = field(default_factory=lambda: np.eye(4))
    face_color: Color | None = None
    shells: list[Geometry] = field(default_factory=list)
    lines: list[Lines] = field(default_factory=list)
    # These are lines of other segments, each with a matrix. Copies share a mesh, as copies of shells do.
    copies_of_lines: list[tuple[Lines, Array]] = field(default_factory=list)
    # These geometry masks have the types of geometry that the segment shows and hides.
    shown: int = 0
    hidden: int = 0
    # The list has both the segment's subsegments and the segments that it includes.
    children: list["Segment"] = field(default_factory=list)
    children_by_name: dict[str, "Segment"] = field(default_factory=dict)

    def child(self, name: str) -> "Segment":
        """Returns the named subsegment, creating it if needed. An empty name always creates a new one."""
        if name == "..":
            return self.parent or self
        if name == ".":
            return self
        if not name or name not in self.children_by_name:
            child = Segment(name, self)
            self.children_by_name[name] = child
            self.children.append(child)
        return self.children_by_name[name]
