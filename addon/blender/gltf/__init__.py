"""Exports and imports glTF through the hooks of Blender's own glTF add-on, called "stock" in this package."""
