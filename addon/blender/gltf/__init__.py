"""glTF through the hooks of Blender's own add-on."""
