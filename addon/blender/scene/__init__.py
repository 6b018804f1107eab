"""Blender's objects to the format-neutral scene and back."""

from .builder import build_scene
from .collector import collect_scene

__all__ = ["build_scene", "collect_scene"]
