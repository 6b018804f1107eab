"""Blender's constrained Delaunay triangulation, in the form that the tessellator asks for."""

import numpy as np
from mathutils.geometry import delaunay_2d_cdt

from ...mesh.arrays import Array

# The output type that keeps every triangle inside the convex hull.
_WHOLE_HULL = 0
# This is far below the spacing of float32, so that only equal points are merged.
_EPSILON = 1e-10


def triangulate(points: Array, segments: Array) -> Array:
    """Returns triangles that have the segments as edges. A point added where segments cross has index -1."""
    _, _, triangles, sources, *_ = delaunay_2d_cdt(
        points.tolist(), segments.tolist(), [], _WHOLE_HULL, _EPSILON
    )
    # Blender renumbers the points, and names no source for one that it adds where segments cross.
    input_indices = np.array([indices[0] if indices else -1 for indices in sources], int)
    return input_indices[np.array(triangles, int).reshape(-1, 3)]
