"""Blender's constrained Delaunay triangulation, in the form that the tessellator asks for."""

import numpy as np
from mathutils.geometry import delaunay_2d_cdt

from ...mesh.arrays import Array

_WHOLE_HULL = 0
# Far below the spacing of float32, so that only equal points are merged.
_EPSILON = 1e-10


def triangulate(points: Array, segments: Array) -> Array:
    _, _, triangles, sources, *_ = delaunay_2d_cdt(
        points.tolist(), segments.tolist(), [], _WHOLE_HULL, _EPSILON
    )
    # Blender renumbers the points, and names no source for one that it adds where segments cross.
    numbers = np.array([each[0] if each else -1 for each in sources], int)
    return numbers[np.array(triangles, int).reshape(-1, 3)]
