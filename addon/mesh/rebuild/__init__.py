"""Rebuilds the polygons, shared vertices, seams and sharp edges of a mesh that was stored as triangles."""
