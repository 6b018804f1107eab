"""What Polykeep adds to an import by Blender's glTF add-on."""
