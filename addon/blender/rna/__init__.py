"""Stores Blender's data by walking RNA, Blender's own description of its types and properties."""
