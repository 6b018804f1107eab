"""Captures Blender's objects for an export, and applies their state after an import."""
