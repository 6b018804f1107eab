"""Exact curves, surfaces and solids, and the ways between them and meshes. All numbers are float64."""
