"""Turns a shell's face list, with its strips, fans and holes, into polygons that Blender can hold."""

import numpy as np

from ...cad.editing.holes import cut_holes
from ...cad.geometry.frame import Frame
from ...cad.geometry.nurbs import Tolerances
from ...cad.geometry.surfaces import Plane
from ...cad.tessellation.charts import make_chart
from ...cad.tessellation.trimming import Triangulate, TrimError, trim
from ...mesh.arrays import (
    Array,
    Ragged,
    list_indices,
    members_by_key,
    next_values,
    offsets_from_sizes,
    ranges,
    successors,
)
from ...mesh.check import check_indices
from ...scene.losses import Losses
from ...storage.json_tree import FormatError
from .losses import HsfLoss
from .shells import Shell


def shell_polygons(name: str, shell: Shell, triangulate: Triangulate, losses: Losses) -> tuple[Ragged, Array]:
    """Returns the point indices of each polygon, and the index of the shell's face that it comes from."""
    lengths, corner_points = shell.split_face_list()
    check_indices(corner_points, len(shell.points), "corner", "a point")
    if shell.is_strips:
        polygons = _strips_to_triangles(lengths, corner_points)
        source_faces = np.arange(len(polygons.offsets) - 1)
    elif (lengths < 0).any():
        polygons, source_faces = _cut_all_holes(
            name, lengths, corner_points, shell.points, triangulate, losses
        )
    else:
        polygons = Ragged(offsets_from_sizes(lengths[lengths > 0]), corner_points)
        source_faces = np.arange(len(polygons.offsets) - 1)
    polygons, is_kept = _drop_degenerate(polygons)
    # Strips use degenerate triangles to turn round, so dropping those loses nothing.
    if not is_kept.all() and not shell.is_strips:
        losses.add(HsfLoss.HSF_SMALL_FACES, name)
    return polygons, source_faces[is_kept]


def _drop_degenerate(polygons: Ragged) -> tuple[Ragged, Array]:
    """Drops each corner that is on the same point as the next, and then polygons of under three corners.

    Returns the remaining polygons, and a mask of the given polygons that remain.
    """
    offsets, corner_points = polygons
    corner_faces = list_indices(offsets)
    is_distinct = corner_points != next_values(corner_points, offsets)
    sizes = np.bincount(corner_faces[is_distinct], minlength=len(offsets) - 1)
    is_kept = sizes >= 3
    remaining = Ragged(offsets_from_sizes(sizes[is_kept]), corner_points[is_distinct & is_kept[corner_faces]])
    return remaining, is_kept


def _strips_to_triangles(lengths: Array, corner_points: Array) -> Ragged:
    """Returns the triangles of strips, which have positive lengths, and of fans, which have negative ones."""
    triangle_counts = np.maximum(np.abs(lengths) - 2, 0)
    strip_starts = np.repeat(offsets_from_sizes(np.abs(lengths))[:-1], triangle_counts)
    index_in_strip = ranges(np.zeros_like(triangle_counts), triangle_counts)
    is_fan = np.repeat(lengths < 0, triangle_counts)
    # Every second triangle of a strip swaps its first two corners, to keep the winding.
    is_swapped = ~is_fan & (index_in_strip % 2 == 1)
    corners_in_strip = np.column_stack(
        [
            np.where(is_fan, 0, index_in_strip + is_swapped),
            index_in_strip + 1 - is_swapped,
            index_in_strip + 2,
        ]
    )
    offsets = np.arange(0, corners_in_strip.size + 1, 3, dtype=np.int32)
    return Ragged(offsets, corner_points[strip_starts[:, None] + corners_in_strip].ravel())


def _cut_all_holes(
    name: str, lengths: Array, corner_points: Array, points: Array, triangulate: Triangulate, losses: Losses
) -> tuple[Ragged, Array]:
    """Splits each face with holes into polygons without any, and returns all polygons and their source faces.

    Each length is that of a loop. A negative length marks a hole in the face before it.
    The faces that had holes come last in the result.
    """
    if lengths[0] < 0:
        raise FormatError("has a face list that starts with a hole")
    loop_offsets = offsets_from_sizes(np.abs(lengths))
    # An outline and its holes share a group. Attributes number the faces differently: they omit empty ones.
    loop_groups = np.cumsum(lengths >= 0)
    loop_faces = np.maximum(np.cumsum(lengths > 0) - 1, 0)
    in_holed_face = np.isin(loop_groups, loop_groups[lengths < 0])

    is_plain = ~in_holed_face & (lengths > 0)
    sizes = [lengths[is_plain]]
    corners = [corner_points[ranges(loop_offsets[:-1][is_plain], lengths[is_plain])]]
    source_faces = [loop_faces[is_plain]]
    holed_loops = np.flatnonzero(in_holed_face)
    for members in members_by_key(loop_groups[in_holed_face]).values():
        loop_indices = holed_loops[members]
        loops = [corner_points[loop_offsets[index] : loop_offsets[index + 1]] for index in loop_indices]
        pieces = _cut_face(loops, points, triangulate)
        if pieces is None:
            losses.add(HsfLoss.HSF_HOLES, name)
            sizes.append(np.array([len(loops[0])]))
            corners.append(loops[0])
        else:
            sizes.append(np.diff(pieces.offsets))
            corners.append(pieces.values)
        source_faces.append(np.full(len(sizes[-1]), loop_faces[loop_indices[0]]))

    all_sizes = np.concatenate(sizes)
    polygons = Ragged(offsets_from_sizes(all_sizes[all_sizes > 0]), np.concatenate(corners))
    return polygons, np.concatenate(source_faces)[all_sizes > 0]


def _cut_face(loops: list[Array], points: Array, triangulate: Triangulate) -> Ragged | None:
    """Returns polygons that cover the first loop except for the other loops, or None if that fails."""
    if min(map(len, loops)) < 3:
        return None
    outline, *holes = loops
    origin = points[outline[0]]
    normal = _loop_normal(outline, points, origin)
    if not np.linalg.norm(normal):
        return None
    # A hole must wind the opposite way to the outline.
    holes = [hole[::-1] if _loop_normal(hole, points, origin) @ normal > 0 else hole for hole in holes]
    corner_points = np.concatenate([outline, *holes])
    offsets = offsets_from_sizes(np.array([len(loop) for loop in loops]))
    positions = points[corner_points]
    plane = Plane(Frame.around(origin, normal))
    boundary = np.column_stack([np.arange(len(positions)), successors(offsets)])
    try:
        triangles = trim(
            make_chart(plane, positions, Tolerances(1)), positions, boundary, triangulate
        ).triangles
    except TrimError:
        return None
    sides = np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])
    pieces = cut_holes(plane.locate(positions), offsets, sides[sides[:, 0] < sides[:, 1]])
    if pieces is None:
        return None
    return Ragged(pieces.offsets, corner_points[pieces.values])


def _loop_normal(loop: Array, points: Array, origin: Array) -> Array:
    """Returns a loop's normal, whose length is twice the loop's area."""
    return np.cross(points[loop] - origin, points[np.roll(loop, -1)] - origin).sum(axis=0)
