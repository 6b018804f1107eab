"""Converts a shell to a mesh, with its attributes and shading."""

from dataclasses import dataclass

import numpy as np

from ...cad.tessellation.trimming import Triangulate
from ...mesh import Attribute, AttributeType, Domain, Mesh, Topology, check_mesh, mesh_from_polygons
from ...mesh.arrays import have_distinct_corners, list_indices
from ...mesh.doubles import with_doubled_faces_apart
from ...mesh.geometry import dot, face_normals
from ...mesh.model import SHARP_EDGE
from ...scene.losses import Losses
from .coplanar import merge_coplanar
from .corner_layers import CornerLayers
from .losses import HsfLoss
from .segments import Color
from .shell_faces import shell_polygons
from .shells import Shell

# In a shell with no normals, an edge is marked sharp if its faces meet at a greater angle than this.
_SHARP_ANGLE = np.radians(35)


@dataclass(frozen=True)
class MeshOptions:
    """The settings for converting shells to meshes. `triangulate` is needed only for faces with holes."""

    triangulate: Triangulate
    merge_coplanar: bool = False


def shell_to_mesh(
    name: str, shell: Shell, segment_color: Color | None, options: MeshOptions, losses: Losses
) -> Mesh:
    """Returns the checked mesh of a shell. `segment_color` fills any gaps in the shell's own colours."""
    for loss_kind, subject in shell.attributes.losses:
        losses.add(loss_kind, subject)
    (offsets, corner_points), source_faces = shell_polygons(name, shell, options.triangulate, losses)
    layers = CornerLayers.from_attributes(
        shell.attributes, corner_points, source_faces[list_indices(offsets)], segment_color
    )
    has_faces = len(corner_points) > 0
    if not has_faces and any(values.shape[1] for values in layers):
        losses.add(HsfLoss.HSF_SKIPPED, "normals, UVs and colors of point clouds")

    positions = shell.points
    corner_vertices = corner_points
    is_merged = options.merge_coplanar and has_faces and (np.diff(offsets) == 3).all()
    if is_merged:
        with np.errstate(over="ignore"):
            rounded = positions.astype(np.float32)
        (offsets, corners), welded = merge_coplanar(rounded, corner_points, *layers.smooth_and_constant())
        used_points, corner_vertices = np.unique(welded[corner_points[corners]], return_inverse=True)
        positions = positions[used_points]
        layers = layers.at(corners)
        if not have_distinct_corners(welded[corner_points].reshape(-1, 3)).all():
            losses.add(HsfLoss.HSF_SMALL_FACES, name)

    with np.errstate(over="ignore"):
        mesh = mesh_from_polygons(name, positions, offsets, corner_vertices)
    check_mesh(mesh)
    if is_merged:
        # Welding puts both sides of a thin wall on the same vertices, and Blender would delete one.
        mesh = with_doubled_faces_apart(mesh)
    layers.add_to(mesh)
    if shell.attributes.normals is None:
        _mark_sharp_edges(mesh)
    return mesh


def _mark_sharp_edges(mesh: Mesh) -> None:
    topology = Topology(mesh)
    normals = face_normals(mesh)[topology.corner_faces]
    is_sharp = np.zeros(len(mesh.edges), bool)
    is_sharp[mesh.corner_edges[dot(normals, normals[topology.radial_next]) < np.cos(_SHARP_ANGLE)]] = True
    if is_sharp.any():
        mesh.attributes[SHARP_EDGE] = Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_sharp)
