"""Turns exact surfaces and solids into triangles."""
