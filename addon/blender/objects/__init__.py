"""Captures Blender's objects for an export, and applies their state after an import."""

from .. import data  # noqa: F401 (This registers the handlers.)
