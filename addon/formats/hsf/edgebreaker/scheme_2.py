"""The points and normals of EdgeBreaker scheme 2. It is not published; this is what its files do.

Each disc is walked depth first from the first corner whose point is unknown, but only on to triangles that
bring a new point.
"""

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError
from ..bits import CascadeReader
from .cutting import pair_sides
from .prediction import from_residuals

_WIDE = (16, 31)


def read_steps(
    data: memoryview, vertices: Array, triangles: Array, count: int, bits: tuple[Array | None, ...]
) -> list[Array | None]:
    """Quantised rows for each entry of `bits` but None. `vertices` are the `triangles` before patches."""
    if all(each is None for each in bits):
        return list(bits)
    seeds, parallelograms = _walk(triangles.ravel().tolist(), pair_sides(vertices).tolist(), count)
    reader = CascadeReader(data)
    # Strips only say how to draw the same triangles. They come last, and we leave them unread.
    has_strips, *counts = *reader.read(1), *reader.read(2, _WIDE)
    if has_strips not in (0, 1) or counts != [len(seeds), len(parallelograms)] or sum(counts) != count:
        raise FormatError("uses a form of EdgeBreaker scheme 2 that Polykeep does not know")
    rows = np.array(parallelograms, np.int64).reshape(-1, 4)
    turns = np.argsort(np.append(seeds, rows[:, 0]))
    predictors = np.vstack([np.full((len(seeds), 3), -1), turns[rows[:, 1:]]])

    def read(own_bits: Array) -> Array:
        residuals = np.append(reader.read(3 * len(seeds), _WIDE), -reader.read(3 * len(rows)))
        steps = from_residuals(residuals.reshape(-1, 3), predictors)[turns]
        # A walk that differs from the writer's would soon leave the grid.
        if (steps >> np.clip(own_bits, 0, 31)).any():
            raise FormatError("has scheme 2 points outside their box")
        return steps

    return [None if each is None else read(each) for each in bits]


def _walk(points: list[int], twins: list[int], count: int) -> tuple[list[int], list[tuple[int, ...]]]:
    """The points that are stored as they are; and each other, with the a, b and c that predict it."""
    known, seeds, parallelograms = bytearray(count), [], list[tuple[int, ...]]()
    for first in range(0, len(points), 3):
        new = [point for point in dict.fromkeys(points[first : first + 3]) if not known[point]]
        if not new:
            continue
        for point in new:
            known[point] = 1
        seeds += new
        start = points.index(new[0], first)
        pending = [start, *_others(start)]
        while pending:
            side = pending.pop()
            if (twin := twins[side]) < 0:
                continue
            after, before = _others(twin)
            if not known[tip := points[before]]:
                known[tip] = 1
                parallelograms.append((tip, points[twin], points[after], points[_others(side)[1]]))
                pending += (after, before)
    return seeds, parallelograms


def _others(side: int) -> tuple[int, int]:
    """The next side of its triangle, and the one after that."""
    first = side - side % 3
    return first + (side + 1) % 3, first + (side + 2) % 3
