"""The `convert` and `verify` jobs of the command line. Each job runs in a Blender process of its own."""

from .round_trip import verify
from .session import convert, enable_addon

__all__ = ["convert", "enable_addon", "verify"]
