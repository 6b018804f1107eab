"""Defines exact curves, surfaces and solids, and fits surfaces to points."""
