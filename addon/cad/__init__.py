"""Exact curves, surfaces and solids, and their conversion to and from meshes. All numbers are float64."""
