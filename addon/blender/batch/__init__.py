"""What the command does inside Blender. Each job has a process, and so a scene, of its own."""

from .round_trip import verify
from .session import convert, enable_addon

__all__ = ["convert", "enable_addon", "verify"]
