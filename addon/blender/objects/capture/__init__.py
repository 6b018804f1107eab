"""Reads the objects of a scene once, for every format."""
