"""The scene model, which is free of Blender and of any format, and the losses that an export names."""
