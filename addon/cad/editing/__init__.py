"""Turns CAD triangles into a mesh that an artist can edit, and finds CAD faces in such a mesh."""
