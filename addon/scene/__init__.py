"""Defines the scene model, which depends on neither Blender nor any format, and the kinds of loss."""
