"""Makes a mesh of a shell: its faces, strips, fans and holes."""

import numpy as np

from ...cad.charts import make_chart
from ...cad.frame import Frame
from ...cad.holes import cut_holes
from ...cad.nurbs import Fineness
from ...cad.surfaces import Plane
from ...cad.trimming import Triangulate, TrimError, trim
from ...mesh import Attribute, AttributeType, Domain, Mesh, Topology, check_mesh, mesh_from_polygons
from ...mesh.arrays import (
    Array,
    Ragged,
    members_by_key,
    next_values,
    offsets_from_sizes,
    owners,
    ranges,
    successors,
)
from ...mesh.check import check_indices
from ...mesh.geometry import dot, face_normals
from ...mesh.model import SHARP_EDGE
from ...mesh.shading import shade_like
from ...scene.losses import Losses
from ...storage.counted_lists import CutShort, split_lengths
from ...storage.json_tree import FormatError
from .losses import HsfLoss
from .shells import Shell

# Where a shell has no normals, a greater bend is shaded as a crease.
_CREASE = np.radians(35)


def shell_to_mesh(name: str, shell: Shell, triangulate: Triangulate, losses: Losses) -> Mesh:
    try:
        lengths, (_, vertices) = split_lengths(shell.face_list)
    except CutShort:
        raise FormatError("has a face list that ends inside a face") from None
    check_indices(vertices, len(shell.points), "corner", "a point")
    if shell.is_strips:
        offsets, vertices = _unwound(lengths, vertices)
    elif (lengths < 0).any():
        offsets, vertices = _with_holes_cut(name, lengths, vertices, shell.points, triangulate, losses)
    else:
        offsets = offsets_from_sizes(lengths[lengths > 0])
    faces = owners(offsets)
    is_kept = vertices != next_values(vertices, offsets)
    sizes = np.bincount(faces[is_kept], minlength=len(offsets) - 1)
    if (sizes < 3).any() and not shell.is_strips:  # Strips use such triangles to turn round.
        losses.add(HsfLoss.HSF_SMALL_FACES, name)
    with np.errstate(over="ignore"):
        mesh = mesh_from_polygons(
            name, shell.points, offsets_from_sizes(sizes[sizes >= 3]), vertices[is_kept & (sizes >= 3)[faces]]
        )
    check_mesh(mesh)
    if shell.normals is None:
        _mark_creases(mesh)
    else:
        shade_like(mesh, shell.normals[mesh.corner_vertices].astype(np.float32))
    return mesh


def _unwound(lengths: Array, vertices: Array) -> Ragged:
    counts = np.maximum(np.abs(lengths) - 2, 0)
    starts = np.repeat(offsets_from_sizes(np.abs(lengths))[:-1], counts)
    steps, is_fan = ranges(np.zeros_like(counts), counts), np.repeat(lengths < 0, counts)
    is_turned = ~is_fan & (steps % 2 == 1)
    places = np.column_stack([np.where(is_fan, 0, steps + is_turned), steps + 1 - is_turned, steps + 2])
    return Ragged(
        np.arange(0, places.size + 1, 3, dtype=np.int32), vertices[starts[:, None] + places].ravel()
    )


def _with_holes_cut(
    name: str, lengths: Array, vertices: Array, points: Array, triangulate: Triangulate, losses: Losses
) -> Ragged:
    """A hole belongs to the face before it. Faces with holes come last."""
    if lengths[0] < 0:
        raise FormatError("has a face list that starts with a hole")
    starts, faces = offsets_from_sizes(np.abs(lengths)), np.cumsum(lengths >= 0)
    is_holed = np.isin(faces, faces[lengths < 0])
    plain = ~is_holed & (lengths > 0)
    sizes, corners = [lengths[plain]], [vertices[ranges(starts[:-1][plain], lengths[plain])]]
    for rows in members_by_key(faces[is_holed]).values():
        loops = [vertices[starts[loop] : starts[loop + 1]] for loop in np.flatnonzero(is_holed)[rows]]
        pieces = _cut(loops, points, triangulate) if min(map(len, loops)) >= 3 else None
        if pieces is None:
            losses.add(HsfLoss.HSF_HOLES, name)
        sizes.append(np.diff(pieces.offsets) if pieces else np.array([len(loops[0])]))
        corners.append(pieces.values if pieces else loops[0])
    joined = np.concatenate(sizes)
    return Ragged(offsets_from_sizes(joined[joined > 0]), np.concatenate(corners))


def _cut(loops: list[Array], points: Array, triangulate: Triangulate) -> Ragged | None:
    origin = points[loops[0][0]]
    normal, *others = (
        np.cross(points[loop] - origin, points[np.roll(loop, -1)] - origin).sum(axis=0) for loop in loops
    )
    if not np.linalg.norm(normal):
        return None
    holes = [
        loop[::-1] if other @ normal > 0 else loop for loop, other in zip(loops[1:], others, strict=True)
    ]
    vertices, offsets = (
        np.concatenate([loops[0], *holes]),
        offsets_from_sizes(np.array(list(map(len, loops)))),
    )
    plane, own = Plane(Frame.around(origin, normal)), points[vertices]
    segments = np.column_stack([np.arange(len(own)), successors(offsets)])
    try:
        triangles = trim(make_chart(plane, own, Fineness(1)), own, segments, triangulate).triangles
    except TrimError:
        return None
    sides = np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])
    pieces = cut_holes(plane.locate(own), offsets, sides[sides[:, 0] < sides[:, 1]])
    return pieces and Ragged(pieces.offsets, vertices[pieces.values])


def _mark_creases(mesh: Mesh) -> None:
    topology = Topology(mesh)
    normals = face_normals(mesh)[topology.corner_faces]
    is_sharp = np.zeros(len(mesh.edges), bool)
    is_sharp[mesh.corner_edges[dot(normals, normals[topology.radial_next]) < np.cos(_CREASE)]] = True
    if is_sharp.any():
        mesh.attributes[SHARP_EDGE] = Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_sharp)
