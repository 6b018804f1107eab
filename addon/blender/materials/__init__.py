"""Converts between Blender's materials and the parts of them that file formats understand."""
