"""Bakes what formats cannot express of a material into textures. `scene.py` is the way in."""
