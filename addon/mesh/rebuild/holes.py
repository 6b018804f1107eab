"""Triangulates polygons with holes, and joins their triangles into a few faces without holes.

Joining works from connectivity alone, so it takes what an EXT_mesh_polygon file may hold: bent polygons,
loops that touch, and inner vertices. cad/editing/holes.py takes none of those, but makes fewer faces of a
flat polygon with many holes. docs/cad.md has the measurement.
"""

import numpy as np

from ..arrays import Array, next_values, offsets_from_sizes
from ..geometry import cross, dot
from ..polygons import mesh_from_polygons
from ..triangulation import triangulate_faces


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


def triangulate_loops(points: Array, loops: Array, polygons: Array) -> Array:
    """Returns the corners of each triangle, polygon by polygon.

    The arguments have each corner's position, loop and polygon. A polygon's first loop is its outline.
    """
    sizes = np.bincount(polygons)
    offsets = offsets_from_sizes(sizes)
    corners = np.arange(len(points))
    pieces = []
    done = 0
    for polygon in np.flatnonzero(loops[offsets[:-1]] != loops[offsets[1:] - 1]).tolist():
        start, end = offsets[polygon : polygon + 2]
        outline = start + _bridge_holes(points[start:end].astype(np.float64), loops[start:end] - loops[start])
        pieces += [corners[done:start], outline]
        sizes[polygon] = len(outline)
        done = end
    corners = np.concatenate([*pieces, corners[done:]])
    outlines = mesh_from_polygons("", points[corners], offsets_from_sizes(sizes), np.arange(len(corners)))
    return corners[triangulate_faces(outlines)]


def _bridge_holes(points: Array, loops: Array) -> Array:
    """Returns one outline that walks over a bridge to each hole, round the hole and back."""
    offsets = offsets_from_sizes(np.bincount(loops))
    points = points - points[0]
    areas = np.add.reduceat(cross(points, next_values(points, offsets)), offsets[:-1])
    axis = np.abs(areas[0]).argmax()
    # The polygon is laid into the complex plane, with its outline anticlockwise.
    flat = points[:, axis - 2] + 1j * np.sign(areas[0, axis]) * points[:, axis - 1]
    is_reversed = dot(areas, areas[:1].repeat(len(areas), axis=0)) > 0
    outline, *holes = np.split(np.arange(len(points)), offsets[1:-1])
    holes = [hole[::-1] if is_reversed[number + 1] else hole for number, hole in enumerate(holes)]
    walls = np.column_stack([flat, next_values(flat, offsets)])
    # The hole that reaches furthest right can always see the outline from there.
    for hole in sorted(holes, key=lambda hole: -flat[hole].real.max()):
        ring = np.roll(hole, -flat[hole].real.argmax())
        landing = _nearest_visible(flat[ring[0]], flat[outline], walls)
        walls = np.vstack([walls, flat[[ring[0], outline[landing]]]])
        outline = np.concatenate([outline[: landing + 1], ring, ring[:1], outline[landing:]])
    return outline


def _nearest_visible(eye: complex, outline: Array, walls: Array) -> int:
    """Returns the nearest corner of an outline that faces a point on its left, with no wall in between."""
    before, after = np.roll(outline, 1) - outline, np.roll(outline, -1) - outline
    faces_eye = np.angle((eye - outline) * after.conj()) % (2 * np.pi) < np.angle(before * after.conj()) % (
        2 * np.pi
    )
    order = np.lexsort((abs(outline - eye), ~(faces_eye & (outline.real >= eye.real))))
    tails, heads = walls.T
    for corner in order.tolist():
        target = outline[corner]
        straddles = _turns(eye, target, tails) * _turns(eye, target, heads) <= 0
        if not (straddles & (_turns(tails, heads, eye) * _turns(tails, heads, target) < 0)).any():
            return corner
    return int(order[0])


def _turns(start: Array | complex, end: Array | complex, point: Array | complex) -> Array:
    """Returns a positive number where the point is on the left of the line from `start` to `end`."""
    return np.asarray(np.conj(end - start) * (point - start)).imag
