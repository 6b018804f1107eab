"""Makes a mesh of a shell: its faces, strips, fans and holes."""

from dataclasses import dataclass

import numpy as np

from ...cad.editing.holes import cut_holes
from ...cad.geometry.frame import Frame
from ...cad.geometry.nurbs import Fineness
from ...cad.geometry.surfaces import Plane
from ...cad.tessellation.charts import make_chart
from ...cad.tessellation.trimming import Triangulate, TrimError, trim
from ...mesh import Attribute, AttributeType, Domain, Mesh, Topology, check_mesh, mesh_from_polygons
from ...mesh.arrays import (
    Array,
    Ragged,
    have_distinct_corners,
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
from ...scene.losses import Losses
from ...storage.json_tree import FormatError
from .coplanar import merge_coplanar
from .corner_layers import CornerLayers
from .losses import HsfLoss
from .segments import Color
from .shells import Shell

# Where a shell has no normals, a greater bend is shaded as a crease.
_CREASE = np.radians(35)


@dataclass(frozen=True)
class MeshOptions:
    triangulate: Triangulate
    merge_coplanar: bool = False


def shell_to_mesh(name: str, shell: Shell, color: Color | None, options: MeshOptions, losses: Losses) -> Mesh:
    """`color` is for what the shell's own colours do not cover."""
    for kind, subject in shell.attributes.losses:
        losses.add(kind, subject)
    (offsets, points), faces = _faces(name, shell, options.triangulate, losses)
    layers = CornerLayers.of(shell.attributes, points, faces[owners(offsets)], color)
    if not len(points) and any(values.shape[1] for values in layers):
        losses.add(HsfLoss.HSF_SKIPPED, "normals, UVs and colors of point clouds")
    positions, vertices = shell.points, points
    if options.merge_coplanar and len(points) and (np.diff(offsets) == 3).all():
        with np.errstate(over="ignore"):
            rounded = positions.astype(np.float32)
        (offsets, corners), stand_ins = merge_coplanar(rounded, points, *layers.smooth_and_constant())
        used, vertices = np.unique(stand_ins[points[corners]], return_inverse=True)
        positions, layers = positions[used], layers.at(corners)
        if not have_distinct_corners(stand_ins[points].reshape(-1, 3)).all():
            losses.add(HsfLoss.HSF_SMALL_FACES, name)
    with np.errstate(over="ignore"):
        mesh = mesh_from_polygons(name, positions, offsets, vertices)
    check_mesh(mesh)
    layers.add_to(mesh)
    if shell.attributes.normals is None:
        _mark_creases(mesh)
    return mesh


def _faces(name: str, shell: Shell, triangulate: Triangulate, losses: Losses) -> tuple[Ragged, Array]:
    """The points of each polygon, and the shell's face that it comes from."""
    lengths, vertices = shell.split()
    check_indices(vertices, len(shell.points), "corner", "a point")
    if not shell.is_strips and (lengths < 0).any():
        (offsets, vertices), sources = _with_holes_cut(
            name, lengths, vertices, shell.points, triangulate, losses
        )
    else:
        offsets, vertices = (
            _unwound(lengths, vertices)
            if shell.is_strips
            else (offsets_from_sizes(lengths[lengths > 0]), vertices)
        )
        sources = np.arange(len(offsets) - 1)
    faces = owners(offsets)
    is_kept = vertices != next_values(vertices, offsets)
    sizes = np.bincount(faces[is_kept], minlength=len(offsets) - 1)
    if (sizes < 3).any() and not shell.is_strips:  # Strips use such triangles to turn round.
        losses.add(HsfLoss.HSF_SMALL_FACES, name)
    polygons = Ragged(offsets_from_sizes(sizes[sizes >= 3]), vertices[is_kept & (sizes >= 3)[faces]])
    return polygons, sources[sizes >= 3]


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
) -> tuple[Ragged, Array]:
    """A hole belongs to the face before it. Faces with holes come last."""
    if lengths[0] < 0:
        raise FormatError("has a face list that starts with a hole")
    starts, faces = offsets_from_sizes(np.abs(lengths)), np.cumsum(lengths >= 0)
    is_holed = np.isin(faces, faces[lengths < 0])
    plain = ~is_holed & (lengths > 0)
    sizes, corners = [lengths[plain]], [vertices[ranges(starts[:-1][plain], lengths[plain])]]
    numbers = np.maximum(np.cumsum(lengths > 0) - 1, 0)
    sources = [numbers[plain]]
    for rows in members_by_key(faces[is_holed]).values():
        loops = [vertices[starts[loop] : starts[loop + 1]] for loop in np.flatnonzero(is_holed)[rows]]
        pieces = _cut(loops, points, triangulate) if min(map(len, loops)) >= 3 else None
        if pieces is None:
            losses.add(HsfLoss.HSF_HOLES, name)
        sizes.append(np.diff(pieces.offsets) if pieces else np.array([len(loops[0])]))
        corners.append(pieces.values if pieces else loops[0])
        sources.append(np.full(len(sizes[-1]), numbers[is_holed][rows[0]]))
    joined = np.concatenate(sizes)
    polygons = Ragged(offsets_from_sizes(joined[joined > 0]), np.concatenate(corners))
    return polygons, np.concatenate(sources)[joined > 0]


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
