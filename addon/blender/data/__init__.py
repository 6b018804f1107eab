"""Holds one handler for each kind of Blender data. docs/architecture.md shows how to add one."""
