"""Captures and applies modifier stacks, Geometry Nodes, and all that those refer to."""
