"""HSF, the HOOPS Stream Format: segments of shells, which may be compressed with EdgeBreaker."""

from .scene_reader import read_scene
from .scene_writer import WriteOptions, write_scene

__all__ = ["WriteOptions", "read_scene", "write_scene"]
