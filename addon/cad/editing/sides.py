"""Finds which sides of triangles lie on one edge, and pairs them.

A side of a triangle has the number of the corner that it starts from. Its *twin* is the side that runs the
other way along the same edge, or -1. `vertices` has the vertex of each corner.
"""

import numpy as np

from ...mesh.arrays import Array, connected_components, offsets_from_sizes, ordered_keys, successors
from ...mesh.geometry import cross, dot, unit_vectors
from ..geometry.surface_table import perpendiculars
from ..geometry.triangles import next_in_triangle

# Triangles that leave an edge at less than this angle to each other lie face to face.
_SAME_ANGLE = np.radians(2)


def edge_keys(vertices: Array) -> Array:
    """Returns a key for each side, which all sides on one edge share."""
    ends = next_in_triangle(vertices)
    return ordered_keys(np.minimum(vertices, ends), np.maximum(vertices, ends))


def side_pairs(keys: Array) -> tuple[Array, Array, Array]:
    """Returns the first and the second of each two sides that alone share a key, and each key's uses."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sizes = np.diff(starts, append=len(keys))
    uses = np.empty(len(keys), int)
    uses[order] = np.repeat(sizes, sizes)
    return order[starts[sizes == 2]], order[starts[sizes == 2] + 1], uses


def find_twins(keys: Array, vertices: Array) -> tuple[Array, Array]:
    """Returns each side's twin, and how many sides have its key. Twins are the only two with their key."""
    first, second, uses = side_pairs(keys)
    is_opposite = vertices[first] != vertices[second]
    first, second = first[is_opposite], second[is_opposite]
    twins = np.full(len(keys), -1)
    twins[first] = second
    twins[second] = first
    return twins, uses


def find_shells(twins: Array) -> Array:
    """Returns, for each side, a number for the connected set of triangles that it is in."""
    joined = np.flatnonzero(twins >= 0)
    return np.repeat(connected_components(len(twins) // 3, joined // 3, twins[joined] // 3), 3)


def find_wedges(positions: Array, vertices: Array, sides: Array) -> Array:
    """Returns a number for each of `sides`, which two share if they enclose a wedge of one body.

    Going round an edge, a side that runs down to the lower vertex enters a body, and the next side leaves it.
    A side that lies on another of its own direction is in no wedge, since either could be meant.
    """
    ends = next_in_triangle(vertices)
    starts, ends, tips = vertices[sides], ends[sides], next_in_triangle(ends)[sides]
    lows, highs = np.minimum(starts, ends), np.maximum(starts, ends)
    axes = unit_vectors(positions[highs] - positions[lows])
    spokes, across = positions[tips] - positions[lows], perpendiculars(axes)
    enters = starts > ends
    # Where bodies lie face to face, one is left before the other is entered.
    angles = np.arctan2(dot(spokes, cross(axes, across)), dot(spokes, across)) + _SAME_ANGLE * enters
    angles %= 2 * np.pi
    edges = ordered_keys(lows, highs)
    order = np.lexsort((angles, edges))
    angles, enters = angles[order], enters[order]
    following = successors(offsets_from_sizes(np.unique(edges, return_counts=True)[1]))
    is_tied = (enters == enters[following]) & (np.cos(angles[following] - angles) > np.cos(_SAME_ANGLE))
    is_tied[following[is_tied]] = True
    firsts = np.flatnonzero(enters & ~enters[following] & ~is_tied & ~is_tied[following])
    wedges = np.arange(len(sides))
    wedges[order[following[firsts]]] = order[firsts]
    return wedges
