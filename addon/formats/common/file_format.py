"""Defines the description of a file format, and the request that its reader and writer receive."""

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

# The keys are the operators' keywords. A format has a default for each key it knows, and ignores the rest.
Options = Mapping[str, Any]


def _needs_blender(_points: Array, _segments: Array) -> Array:
    """Stands in for Blender's triangulation when Blender is not present."""
    raise TrimError("it needs Blender")


@dataclass(frozen=True)
class Request:
    """The options of one read or write, with the losses that it reports to and the callbacks it may use."""

    options: Options = field(default_factory=dict)
    losses: Losses = field(default_factory=Losses)
    # This is Blender's constrained triangulation, if Blender is present.
    triangulate: Triangulate = _needs_blender
    # A writer calls this once for each node, to report progress.
    advance: Callable[[], None] = lambda: None
    # These are the bytes of a glTF file that is in memory already, so that its path need not be read.
    content: memoryview | None = None


@dataclass(frozen=True, eq=False)
class FileFormat:
    """A file format, with the idnames of the operators that import and export it."""

    label: str
    suffixes: tuple[str, ...]
    importer: str
    exporter: str | None


@dataclass(frozen=True, eq=False)
class OwnFormat(FileFormat):
    """A format that Polykeep implements itself. Its functions need no Blender, and may raise FormatError."""

    # The File menus show this title.
    title: str
    read: Callable[[Path, Request], Scene]
    # The writer gets meshes that have passed the checker, and may write further files beside the path.
    # It is None for a format that is only read.
    write: Callable[[Path, Scene, Request], None] | None
    # This returns the aspects of a scene that survive an export with the given options.
    keeps: Callable[[Options], Set[Aspect]]
    # Without a validator, a file is valid if it can be read.
    validate: Callable[[Path, Request, Faults], None] | None = None
    # This tells the status bar what a file holds of each mesh, or returns None if it holds the whole mesh.
    summary: Callable[[Options], str | None] = lambda _: None

    @property
    def name(self) -> str:
        """The last part of the import operator's idname, such as "g4mf"."""
        return self.importer.partition(".")[2]
