"""CAD data in Blender: where it is stored, the panel that shows it, and Blender's triangulation."""
