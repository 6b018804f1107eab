"""Turns CAD faces so that each agrees with its neighbours, and so that bodies face outwards."""

import numpy as np

from ...mesh.arrays import Array, Mask, have_distinct_corners, members_by_key, pair_keys, sums_by_key
from ...mesh.geometry import dot, unit_vectors
from ..geometry.triangles import LooseTriangles, next_in_triangle, triangle_areas
from .sewing import weld
from .sides import edge_keys, side_pairs

# Two triangles that would fold back to within this angle lie on each other, and say nothing of their senses.
_FOLDED = np.radians(2)
# A shell has an inside if its openings are less than this share of its area.
_MAX_OPENING = 0.4
# After this shear, a ray along Z meets no edge of a regular shape.
_SHEAR = np.array([[1, 0, 0], [0, 1, 0], [0.2137, 0.3511, 1]])


def orient_faces(source: LooseTriangles, has_reliable_senses: bool) -> LooseTriangles:
    """Returns the triangles with whole faces turned over where that is needed.

    A sheet keeps the sense of most of its area. With `has_reliable_senses`, so does a body whose faces agree.
    """
    vertices = weld(source.points)[source.triangles]
    is_kept = have_distinct_corners(vertices)
    triangles, faces = source.triangles[is_kept], source.faces[is_kept]
    points = source.points.astype(np.float64)
    areas = triangle_areas(points, triangles)
    pairs, votes = _vote(points[triangles.ravel()], vertices[is_kept].ravel(), faces, areas)
    if not len(faces) or (has_reliable_senses and (votes > 0).all()):
        return source
    face_shells, senses = _make_agree(int(source.faces.max()) + 1, pairs, votes)
    shells = face_shells[faces]
    areas *= senses[faces, None]
    sizes = np.linalg.norm(areas, axis=1)
    shell_senses = np.where(np.bincount(shells, sizes * senses[faces], len(senses)) >= 0, 1, -1)

    is_body = np.linalg.norm(sums_by_key(shells, areas), axis=1) < _MAX_OPENING * np.bincount(shells, sizes)
    bodies = {shell: rows for shell, rows in members_by_key(shells).items() if is_body[shell]}
    corners = [points[triangles[rows]] for rows in bodies.values()]
    for (shell, rows), own, is_cavity in zip(bodies.items(), corners, _are_cavities(corners), strict=True):
        if not has_reliable_senses or np.ptp(senses[faces[rows]]):
            centres = own.mean(axis=1)
            volume = dot(areas[rows], centres - np.average(centres, axis=0, weights=sizes[rows])).sum()
            shell_senses[shell] = 1 if (volume >= 0) != is_cavity else -1
    return _turned(source, (senses * shell_senses[face_shells] < 0)[source.faces])


def _vote(corner_positions: Array, vertices: Array, faces: Array, areas: Array) -> tuple[Array, Array]:
    """Returns the pairs of faces that meet, and the length along which each agrees less that where not."""
    first, second, _ = side_pairs(edge_keys(vertices))
    is_between = faces[first // 3] != faces[second // 3]
    first, second = first[is_between], second[is_between]
    signs = np.where(vertices[first] != vertices[second], 1, -1)
    cosines = signs * dot(unit_vectors(areas[first // 3]), unit_vectors(areas[second // 3]))
    following = next_in_triangle(np.arange(len(vertices)))
    lengths = np.linalg.norm(corner_positions[following[first]] - corner_positions[first], axis=1)
    keys, rows = np.unique(pair_keys(faces[np.column_stack([first, second]) // 3]), return_inverse=True)
    votes = np.bincount(rows, signs * lengths * (cosines > -np.cos(_FOLDED)))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])[votes != 0], votes[votes != 0]


def _make_agree(face_count: int, pairs: Array, votes: Array) -> tuple[Array, Array]:
    """Returns each face's shell, and 1 or -1 for its sense. Where not all can agree, short edges give way."""
    shells, senses = np.arange(face_count), np.ones(face_count, int)
    members = [[face] for face in range(face_count)]
    order = np.argsort(-np.abs(votes), kind="stable")
    for (a, b), vote in zip(pairs[order].tolist(), votes[order].tolist(), strict=True):
        smaller, larger = sorted((shells[a], shells[b]), key=lambda shell: len(members[shell]))
        if smaller != larger:
            if vote * senses[a] * senses[b] < 0:
                senses[members[smaller]] *= -1
            shells[members[smaller]] = larger
            members[larger] += members[smaller]
    return shells, senses


def _are_cavities(bodies: list[Array]) -> list[bool]:
    """Returns whether each body is inside an odd number of others. A body is its triangles' corners."""
    lows = np.array([body.min(axis=(0, 1)) for body in bodies])
    highs = np.array([body.max(axis=(0, 1)) for body in bodies])
    sheared = [body @ _SHEAR for body in bodies]
    are_cavities = []
    for body, low, high in zip(sheared, lows, highs, strict=True):
        places = body.mean(axis=1)
        outermost = places[np.append(places.argmin(axis=0), places.argmax(axis=0))]
        around = np.flatnonzero(((lows < low) & (high < highs)).all(axis=1))
        depth = sum(all(_is_inside(place, sheared[index]) for place in outermost) for index in around)
        are_cavities.append(depth % 2 == 1)
    return are_cavities


def _is_inside(point: Array, body: Array) -> bool:
    """Returns whether a ray up from the point passes through an odd number of the body's triangles."""
    is_left = body[..., 0] < point[0]
    x, y, z = (body[(is_left[:, 0] != is_left[:, 1]) | (is_left[:, 0] != is_left[:, 2])] - point).T
    # Seen from above, each corner weighs as much as the triangle between the point and the opposite side.
    weights = np.roll(x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0), -1, axis=0)
    is_met = (weights > 0).all(axis=0) | (weights < 0).all(axis=0)
    return bool((is_met & ((np.abs(weights) * z).sum(axis=0) > 0)).sum() % 2)


def _turned(source: LooseTriangles, is_turned: Mask) -> LooseTriangles:
    """Returns the source with these triangles, and the normals of their points, reversed."""
    signs = np.ones((len(source.points), 1), source.normals.dtype)
    signs[source.triangles[is_turned]] = -1
    triangles = np.where(is_turned[:, None], source.triangles[:, ::-1], source.triangles)
    return source._replace(triangles=triangles, normals=source.normals * signs)
