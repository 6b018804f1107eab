"""Reads the points and normals of EdgeBreaker scheme 2. It is not published, so this follows sample files.

Each disc is walked depth first from the first corner whose point is unknown, but only on to triangles that
bring a new point. The points at which a walk starts are seeds, and are stored without prediction.
"""

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError
from ..bits import MAX_BITS, CascadeReader
from .cutting import pair_sides
from .prediction import from_residuals

# Counts and seeds are cascade-packed in samples of these widths.
_WIDE_SAMPLES = (16, MAX_BITS)

# A point comes first, and then the points a, b and c that predict it at a + b - c.
_Parallelogram = tuple[int, int, int, int]


def read_quantised_layers(
    data: memoryview, vertices: Array, triangles: Array, point_count: int, bits: tuple[Array | None, ...]
) -> list[Array | None]:
    """Returns the quantised rows of each layer, such as points or normals, or None for an absent layer.

    `bits` has each layer's bit depths, or None if it is absent. `vertices` are `triangles` before patching.
    """
    if all(layer_bits is None for layer_bits in bits):
        return [None] * len(bits)
    seeds, parallelograms = _walk(triangles.ravel().tolist(), pair_sides(vertices).tolist(), point_count)
    reader = CascadeReader(data)
    # Strips only say how to draw the same triangles. They come last, and are left unread.
    (has_strips,) = reader.read(1)
    counts = reader.read(2, _WIDE_SAMPLES).tolist()
    if has_strips not in (0, 1) or counts != [len(seeds), len(parallelograms)] or sum(counts) != point_count:
        raise FormatError("uses a form of EdgeBreaker scheme 2 that Polykeep does not know")
    predicted = np.array(parallelograms, np.int64).reshape(-1, 4)
    # The file has the seeds first, and then the other points in the order of the walk.
    stored_rows = np.argsort(np.append(seeds, predicted[:, 0]))
    predictors = np.vstack([np.full((len(seeds), 3), -1), stored_rows[predicted[:, 1:]]])

    def read_layer(layer_bits: Array) -> Array:
        seed_values = reader.read(3 * len(seeds), _WIDE_SAMPLES)
        # This scheme stores the prediction minus the point, which is the negated residual.
        residuals = np.append(seed_values, -reader.read(3 * len(predicted)))
        steps = from_residuals(residuals.reshape(-1, 3), predictors)[stored_rows]
        # A walk that differs from the writer's would soon leave the quantisation grid.
        if (steps >> np.clip(layer_bits, 0, MAX_BITS)).any():
            raise FormatError("has scheme 2 points outside their box")
        return steps

    return [None if layer_bits is None else read_layer(layer_bits) for layer_bits in bits]


def _walk(
    corner_points: list[int], twins: list[int], point_count: int
) -> tuple[list[int], list[_Parallelogram]]:
    """Returns the seeds, and a parallelogram for every other point, in the order that the file has them."""
    is_known = bytearray(point_count)
    seeds: list[int] = []
    parallelograms: list[_Parallelogram] = []
    for first_corner in range(0, len(corner_points), 3):
        distinct_points = dict.fromkeys(corner_points[first_corner : first_corner + 3])
        new_points = [point for point in distinct_points if not is_known[point]]
        if not new_points:
            continue
        for point in new_points:
            is_known[point] = 1
        seeds += new_points
        first_side = corner_points.index(new_points[0], first_corner)
        stack = [first_side, *_next_and_previous(first_side)]
        while stack:
            side = stack.pop()
            twin = twins[side]
            if twin < 0:
                continue
            after_twin, before_twin = _next_and_previous(twin)
            tip = corner_points[before_twin]
            if not is_known[tip]:
                is_known[tip] = 1
                _, before_side = _next_and_previous(side)
                parallelograms.append(
                    (tip, corner_points[twin], corner_points[after_twin], corner_points[before_side])
                )
                stack += (after_twin, before_twin)
    return seeds, parallelograms


def _next_and_previous(side: int) -> tuple[int, int]:
    """Returns the other two sides of a side's triangle."""
    first = side - side % 3
    return first + (side + 1) % 3, first + (side + 2) % 3
