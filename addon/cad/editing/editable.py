"""Makes a mesh that an artist can edit from triangles that know their CAD faces."""

from typing import NamedTuple

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, Topology, mesh_from_polygons
from ...mesh.arrays import Array, Mask, Ragged, find_indices, pair_keys, sums_by_key, take_rows
from ...mesh.geometry import dot, unit_vectors
from ...mesh.model import SHARP_EDGE, UV_SEAM
from ..geometry.surfaces import AnySurface, Unknown
from ..geometry.triangles import CadTriangles, FacePoints
from ..resumable import Resumable
from .merging import merge_triangles
from .projection import corner_normals, project_faces
from .unwrap import unwrap

BREP_FACE = "brep_face"
UV_MAP = "UVMap"

# Faces whose normals differ by less than this along an edge are tangent.
_TANGENT = np.radians(1)
# A quad on a curved face may fold this far.
_MAX_FOLD = np.radians(30)


class Editable(NamedTuple):
    """An editable mesh, and where its corners came from."""

    mesh: Mesh
    corner_sources: Array  # the triangle corner that each corner came from


def make_editable(
    name: str, source: CadTriangles, keep_triangles: bool, with_uvs: bool = False
) -> Resumable[Editable]:
    """Returns a mesh with n-gons, quads, seams, sharp edges, exact normals and the `brep_face` attribute."""
    corner_points = source.triangles.ravel()
    triangle_offsets = np.arange(0, len(corner_points) + 1, 3, dtype=np.int32)
    if not len(corner_points):
        return Editable(mesh_from_polygons(name, (), triangle_offsets, corner_points), corner_points)
    face_points = FacePoints(source.points, source.triangles, source.faces)
    known = dict(enumerate(source.surfaces))
    surfaces: dict[int, AnySurface] = {
        face: known.get(face, Unknown()) for face in face_points.faces.tolist()
    }
    projection = project_faces(face_points, list(surfaces.values()))
    surfaces |= dict.fromkeys(face_points.faces[~projection.is_exact].tolist(), Unknown())
    yield 0.1

    # Each CAD face has vertices of its own for now, so that no face that touches it is in the way.
    unwelded = mesh_from_polygons(name, face_points.points, triangle_offsets, face_points.corners)
    is_source_seam = _are_seams(face_points.sources, unwelded.edges, source.seams)
    if keep_triangles:
        offsets, corners = Ragged(triangle_offsets, np.arange(len(corner_points), dtype=np.int32))
    else:
        borders = is_source_seam | _edges_between(unwelded, source.materials)
        borders[np.flatnonzero(projection.on_axis[unwelded.edges]) // 2] = True  # A pole keeps its fan.
        offsets, corners = merge_triangles(unwelded, source.faces, surfaces, borders, _MAX_FOLD)
    yield 0.6

    is_used = np.bincount(corner_points[corners], minlength=len(source.points)) > 0
    used_points = np.flatnonzero(is_used)
    vertices = (np.cumsum(is_used) - 1)[corner_points[corners]]
    mesh = mesh_from_polygons(name, take_rows(source.points, used_points), offsets, vertices)
    faces = source.faces[corners[offsets[:-1]] // 3].astype(np.int32)
    topology = Topology(mesh)
    is_sharp = _set_normals(mesh, topology, corner_normals(face_points, projection, source.normals, corners))
    is_seam = _edges_between(mesh, faces) | _are_seams(used_points, mesh.edges, source.seams)
    yield 0.8
    if with_uvs:
        inner_seams = unwelded.edges[is_source_seam & (np.bincount(unwelded.corner_edges) == 2)]
        uvs, is_cut = unwrap(
            mesh, topology, face_points, projection, face_points.corners[corners], inner_seams
        )
        is_seam |= is_cut
        mesh.attributes[UV_MAP] = Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs)
        mesh.active = ActiveLayers.first_of(mesh)
    mesh.attributes |= {
        BREP_FACE: Attribute(Domain.FACE, AttributeType.INT, faces),
        UV_SEAM: Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_seam),
        SHARP_EDGE: Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_sharp),
    }
    return Editable(mesh, corners)


def _are_seams(vertex_points: Array, edges: Array, seams: Array) -> Mask:
    """Returns whether each edge is in `seams`, which has pairs of points, not of vertices."""
    on_seam = np.isin(vertex_points, seams)
    is_seam = on_seam[edges[:, 0]] & on_seam[edges[:, 1]]
    is_seam[is_seam] = find_indices(pair_keys(vertex_points[edges[is_seam]]), pair_keys(seams)) >= 0
    return is_seam


def _edges_between(mesh: Mesh, labels: Array) -> Mask:
    """Returns whether each edge lies between polygons with different labels, or is not manifold."""
    edges = mesh.corner_edges
    corner_labels = np.repeat(labels, mesh.face_sizes)
    forward_uses = np.bincount(edges, mesh.corner_vertices == mesh.edges[:, 0][edges])
    is_between = (np.bincount(edges) != 2) | (forward_uses != 1)
    edge_labels = np.empty(len(is_between), corner_labels.dtype)
    edge_labels[edges] = corner_labels
    is_between[edges[corner_labels != edge_labels[edges]]] = True
    return is_between


def _set_normals(mesh: Mesh, topology: Topology, normals: Array) -> Mask:
    """Gives the mesh these custom normals, and returns whether each edge is sharp.

    Blender has one normal for all corners that smooth edges join, so the tip of a cone makes edges sharp.
    """
    normals_across = take_rows(normals, topology.next_corners[topology.radial_next])
    is_sharp = (topology.edge_uses > 1) & ~topology.manifold_edges
    is_inner = topology.manifold_edges[mesh.corner_edges]
    is_sharp[mesh.corner_edges[is_inner & (dot(normals, normals_across) < np.cos(_TANGENT))]] = True
    fans = topology.fans(is_inner & ~is_sharp[mesh.corner_edges])
    mesh.custom_normals = take_rows(unit_vectors(sums_by_key(fans, normals).astype(np.float32)), fans)
    return is_sharp
