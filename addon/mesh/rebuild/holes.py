"""Joins the triangles of a polygon that cannot be one Blender face into a few faces without holes.

This works from connectivity alone, so it takes what an EXT_mesh_polygon file may hold: bent polygons, loops
that touch, and inner vertices. cad/editing/holes.py takes none of those, but makes fewer faces of a flat
polygon with many holes. docs/cad.md has the measurement.
"""

from ..arrays import Array


def faces_without_holes(triangles: Array) -> list[list[int]]:
    """Returns the vertices of each face. A face grows by every neighbour that brings it a new vertex."""
    rows = triangles.tolist()  # Each step depends on the last.
    # Maps a side, as (tail, head), to the triangle across it and that triangle's third vertex.
    across = {(row[k - 1], row[k - 2]): (index, row[k]) for index, row in enumerate(rows) for k in range(3)}
    used_triangles = set()
    faces = []
    for seed, (a, b, c) in enumerate(rows):
        if seed in used_triangles:
            continue
        used_triangles.add(seed)
        next_vertex = {a: b, b: c, c: a}
        open_sides = [(a, b), (b, c), (c, a)]
        while open_sides:
            tail, head = open_sides.pop()
            if (tail, head) not in across:
                continue
            neighbour, tip = across[tail, head]
            if neighbour not in used_triangles and tip not in next_vertex:
                used_triangles.add(neighbour)
                next_vertex[tail] = tip
                next_vertex[tip] = head
                open_sides += [(tail, tip), (tip, head)]
        face = [a]
        while next_vertex[face[-1]] != a:
            face.append(next_vertex[face[-1]])
        faces.append(face)
    return faces
