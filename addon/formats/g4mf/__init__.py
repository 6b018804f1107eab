"""G4MF, the Good 4D Model Format: whole scenes, with faces made of edges."""

from .options import Container, Projection, ReadOptions, Revision, WriteOptions
from .scene_reader import read_scene
from .scene_writer import write_scene
from .validation import find_faults

__all__ = [
    "Container",
    "Projection",
    "ReadOptions",
    "Revision",
    "WriteOptions",
    "find_faults",
    "read_scene",
    "write_scene",
]
