"""G4MF, the Good 4D Model Format: whole scenes, with faces made of edges."""

from .options import Container, Projection, ReadOptions, Revision, WriteOptions
from .scene_reader import read_scene
from .scene_writer import write_scene

__all__ = ["Container", "Projection", "ReadOptions", "Revision", "WriteOptions", "read_scene", "write_scene"]
