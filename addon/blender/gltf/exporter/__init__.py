"""What Polykeep adds to an export by Blender's glTF add-on."""
