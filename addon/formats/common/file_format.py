"""What a format gives to the registry, and what the registry's users give to a format."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...cad.tessellation.trimming import Triangulate, TrimError
from ...mesh.arrays import Array
from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.model import Scene
from ...storage.faults import Faults

# By the operators' keywords. A format takes its own default for any that is absent, and ignores the rest.
Options = Mapping[str, Any]


def _needs_blender(_points: Array, _segments: Array) -> Array:
    raise TrimError("it needs Blender")


@dataclass(frozen=True)
class Request:
    options: Options = field(default_factory=dict)
    losses: Losses = field(default_factory=Losses)
    # Blender's constrained triangulation, where Blender is present.
    triangulate: Triangulate = _needs_blender
    # A writer calls this once for each node.
    advance: Callable[[], None] = lambda: None


@dataclass(frozen=True, eq=False)
class FileFormat:
    """A kind of file, and the operators that import and export it."""

    label: str
    suffixes: tuple[str, ...]
    importer: str
    exporter: str | None


@dataclass(frozen=True, eq=False)
class OwnFormat(FileFormat):
    """One that Polykeep reads and writes itself. Its functions raise FormatError, and need no Blender."""

    # In the File menus.
    title: str
    read: Callable[[Path, Request], Scene]
    # It gets meshes that have passed the checker, and may write further files beside the path.
    # None for a format that is only read.
    write: Callable[[Path, Scene, Request], None] | None
    keeps: Callable[[Options], Set[Aspect]]
    # Without one, a file is valid if it can be read.
    validate: Callable[[Path, Request, Faults], None] | None = None
    # For the status bar: what a file holds of a mesh, if that is less than the whole.
    summary: Callable[[Options], str | None] = lambda _: None

    @property
    def name(self) -> str:
        return self.importer.partition(".")[2]
