"""The options for reading and writing G4MF."""

from dataclasses import dataclass
from enum import Enum

# This is the version of `extras.polykeep` in G4MF files.
MESH_VERSION = 1


class Container(Enum):
    """The layout on disk: one binary file, or JSON text with its buffer embedded or in a separate file."""

    BINARY = "G4B"
    EMBEDDED = "G4TF_EMBEDDED"
    SEPARATE = "G4TF_SEPARATE"

    @property
    def suffix(self) -> str:
        return ".g4b" if self is Container.BINARY else ".g4tf"


class Revision(Enum):
    """A revision of the specification, named by its date because the draft has no version number."""

    CURRENT = "2026-07"
    OLD = "2025-09"


class Projection(Enum):
    """The way in which a file of more than three dimensions is projected into 3D."""

    ORTHOGRAPHIC = "ORTHOGRAPHIC"
    PERSPECTIVE = "PERSPECTIVE"


@dataclass(frozen=True)
class WriteOptions:
    """The settings of one G4MF export."""

    container: Container = Container.BINARY
    revision: Revision = Revision.CURRENT
    compress: bool = False
    # Without topology a mesh is only its simplexes, which is all that a game engine needs.
    topology: bool = True
    # With this, closed shells are also written as 3D cells.
    volumes: bool = False
    # With this, non-planar faces are split into triangles, since G4MF wants flat faces.
    split_bent_faces: bool = False

    @property
    def is_old_revision(self) -> bool:
        return self.revision is Revision.OLD


@dataclass(frozen=True)
class ReadOptions:
    """The settings of one G4MF import."""

    projection: Projection = Projection.ORTHOGRAPHIC
    # The eye is this far from the origin along each axis after Z. At 0, it is placed to suit the scene.
    eye_distance: float = 0.0
    allow_outside_files: bool = False
