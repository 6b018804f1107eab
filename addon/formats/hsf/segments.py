"""The tree that an HSF stream builds."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...mesh.arrays import Array
from .lines import Lines
from .shells import Shell

Color = tuple[int, ...]  # red, green and blue, from 0 to 255


@dataclass(eq=False)
class Geometry:
    """A shell at the finest level that has been met."""

    place: str = ""
    level: int = 256
    decode: Callable[[], Shell] | None = None
    # Where it is a moved copy of another shell.
    matrix: Array = field(default_factory=lambda: np.eye(4))


@dataclass(eq=False)
class Segment:
    name: str = ""
    parent: "Segment | None" = None
    matrix: Array = field(default_factory=lambda: np.eye(4))
    color: Color | None = None  # of faces, here and below
    shells: list[Geometry] = field(default_factory=list)
    lines: list[Lines] = field(default_factory=list)
    # Lines of other segments, each with its matrix. They share a mesh, as copies of shells do.
    copies_of_lines: list[tuple[Lines, Array]] = field(default_factory=list)
    # Masks of the kinds of geometry that it shows and hides, here and below.
    shown: int = 0
    hidden: int = 0
    # Its own, and those that it includes.
    children: list["Segment"] = field(default_factory=list)
    by_name: dict[str, "Segment"] = field(default_factory=dict)

    def child(self, name: str) -> "Segment":
        """Made if it is not there. Every segment with no name is a new one."""
        if name == "..":
            return self.parent or self
        if name == ".":
            return self
        if not name or name not in self.by_name:
            self.by_name[name] = Segment(name, self)
            self.children.append(self.by_name[name])
        return self.by_name[name]
