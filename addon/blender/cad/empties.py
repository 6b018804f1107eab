"""Draws the empties of an assembly at a size that suits its parts, which may be a few millimetres wide."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...mesh.arrays import Array
from ..access import active_view_layer

# An empty's axes are this share of the longest side of the box round its parts.
_SIZE_SHARE = 0.2


def fit_empties(objects: Iterable[bpy.types.Object]) -> None:
    """Sizes each empty among the objects to the meshes below it."""
    corners_below: dict[bpy.types.Object, list[Array]] = {}
    objects = set(objects)
    if any(obj.type == "EMPTY" for obj in objects):
        active_view_layer().update()
    for obj in objects:
        if obj.type != "MESH" or obj.parent not in objects:
            continue
        corners = np.column_stack([obj.bound_box, np.ones(8)]) @ np.array(obj.matrix_world).T
        ancestor: bpy.types.Object | None = obj.parent
        while ancestor is not None and ancestor in objects:
            if ancestor.type == "EMPTY":
                corners_below.setdefault(ancestor, []).append(corners)
            ancestor = ancestor.parent
    for empty, boxes in corners_below.items():
        local_corners = np.vstack(boxes) @ np.array(empty.matrix_world.inverted_safe()).T
        empty.empty_display_size = _SIZE_SHARE * float(np.ptp(local_corners, axis=0).max())
