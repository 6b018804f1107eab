"""Adapters for Blender's glTF add-on. No other package imports from that add-on."""
