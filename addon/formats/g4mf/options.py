"""What a caller can choose when reading and writing G4MF."""

from dataclasses import dataclass
from enum import Enum

# The version of `extras.polykeep` in G4MF files.
FORMAT_VERSION = 1


class Container(Enum):
    BINARY = "G4B"
    EMBEDDED = "G4TF_EMBEDDED"
    SEPARATE = "G4TF_SEPARATE"

    @property
    def suffix(self) -> str:
        return ".g4b" if self is Container.BINARY else ".g4tf"


class Revision(Enum):
    """The specification is a draft with no version number, so its revisions go by their dates."""

    CURRENT = "2026-07"
    OLD = "2025-09"


class Projection(Enum):
    ORTHOGRAPHIC = "ORTHOGRAPHIC"
    PERSPECTIVE = "PERSPECTIVE"


@dataclass(frozen=True)
class WriteOptions:
    container: Container = Container.BINARY
    revision: Revision = Revision.CURRENT
    compress: bool = False
    # Without topology a mesh is only its simplexes, which is all that a game engine needs.
    topology: bool = True
    volumes: bool = False
    split_bent_faces: bool = False

    @property
    def is_old(self) -> bool:
        return self.revision is Revision.OLD


@dataclass(frozen=True)
class ReadOptions:
    projection: Projection = Projection.ORTHOGRAPHIC
    # From the origin to the eye along each further axis. At 0 it is chosen to suit the scene.
    eye_distance: float = 0.0
    allow_outside_files: bool = False
