"""Reads and writes G4MF, the Good 4D Model Format, which holds whole scenes and builds faces from edges.

docs/g4mf-format.md describes the files. This package uses the specification's words:

- A *surface* is the part of a mesh that has one material.
- A *simplex* is a triangle in a 3D file, a tetrahedron in a 4D file, and so on.
- A surface's *geometry* lists its faces by their edges, and its 3D *cells* by their faces.
- A *binding* ties values, such as normals or UVs, to the elements of a surface.
- A *component* makes a node a mesh instance, camera, light, skeleton or bone.

The *old revision* is the 2025-09 draft. A *whole* mesh is one that is restored exactly, with the help of
`extras.polykeep`; a *plain* mesh is read from standard G4MF alone.
"""
