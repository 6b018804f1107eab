"""Makes a mesh that an artist can edit from triangles that know their CAD faces."""

from typing import NamedTuple

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, Topology, mesh_from_polygons
from ...mesh.arrays import Array, Mask, Ragged, find, pair_keys, pick, sums_by_key
from ...mesh.geometry import dot, unit_vectors
from ...mesh.model import SHARP_EDGE, UV_SEAM
from ..geometry.surfaces import AnySurface, Unknown
from ..geometry.triangles import CadTriangles, FacePoints
from .merging import merge_triangles
from .placing import corner_normals, place
from .unwrap import unwrap

BREP_FACE = "brep_face"
UV_MAP = "UVMap"

# Faces whose normals differ by less than this along an edge are tangent.
_TANGENT = np.radians(1)
# How far a quad on a curved face may fold.
_MAX_FOLD = np.radians(30)


class Editable(NamedTuple):
    mesh: Mesh
    corner_sources: Array  # the triangle corner that each corner came from


def make_editable(name: str, source: CadTriangles, keep_triangles: bool, with_uvs: bool = False) -> Editable:
    points, triangles = source.triangles.ravel(), np.arange(0, source.triangles.size + 1, 3, dtype=np.int32)
    if not len(points):
        return Editable(mesh_from_polygons(name, (), triangles, points), points)
    own, known = FacePoints(source.points, source.triangles, source.faces), dict(enumerate(source.surfaces))
    surfaces: dict[int, AnySurface] = {face: known.get(face, Unknown()) for face in own.faces.tolist()}
    placed = place(own, list(surfaces.values()))
    surfaces |= dict.fromkeys(own.faces[~placed.is_exact].tolist(), Unknown())
    # Each CAD face has vertices of its own for now, so that no other that touches it is in the way.
    apart = mesh_from_polygons(name, own.points, triangles, own.corners)
    is_given = _are_among(own.sources, apart.edges, source.seams)
    if keep_triangles:
        polygons = Ragged(triangles, np.arange(len(points), dtype=np.int32))
    else:
        borders = is_given | _edges_between(apart, source.materials)
        borders[np.flatnonzero(placed.on_axis[apart.edges]) // 2] = True  # A pole keeps its fan.
        polygons = merge_triangles(apart, source.faces, surfaces, borders, _MAX_FOLD)

    offsets, corners = polygons
    is_used = np.bincount(points[corners], minlength=len(source.points)) > 0
    used, vertices = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[points[corners]]
    mesh = mesh_from_polygons(name, pick(source.points, used), offsets, vertices)
    faces = source.faces[corners[offsets[:-1]] // 3].astype(np.int32)
    topology = Topology(mesh)
    is_sharp = _shade(mesh, topology, corner_normals(own, placed, source.normals, corners))
    is_seam = _edges_between(mesh, faces)
    is_seam |= _are_among(used, mesh.edges, source.seams)
    if with_uvs:
        inner = apart.edges[is_given & (np.bincount(apart.corner_edges) == 2)]
        uvs, is_cut = unwrap(mesh, topology, own, placed, own.corners[corners], inner)
        is_seam |= is_cut
        mesh.attributes[UV_MAP] = Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs)
        mesh.active = ActiveLayers.first_of(mesh)
    mesh.attributes |= {
        BREP_FACE: Attribute(Domain.FACE, AttributeType.INT, faces),
        UV_SEAM: Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_seam),
        SHARP_EDGE: Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_sharp),
    }
    return Editable(mesh, corners)


def _are_among(points: Array, edges: Array, seams: Array) -> Mask:
    """`points` has the point of each vertex of the edges."""
    on_seam = np.isin(points, seams)
    found = on_seam[edges[:, 0]] & on_seam[edges[:, 1]]
    found[found] = find(pair_keys(points[edges[found]]), pair_keys(seams)) >= 0
    return found


def _edges_between(mesh: Mesh, labels: Array) -> Mask:
    """Edges between polygons with different labels, and those that are not manifold."""
    edges, own = mesh.corner_edges, np.repeat(labels, mesh.face_sizes)
    forward = np.bincount(edges, mesh.corner_vertices == mesh.edges[:, 0][edges])
    between = (np.bincount(edges) != 2) | (forward != 1)
    last = np.empty(len(between), own.dtype)
    last[edges] = own
    between[edges[own != last[edges]]] = True
    return between


def _shade(mesh: Mesh, topology: Topology, normals: Array) -> Mask:
    """Give the mesh these normals, and return its sharp edges.

    Blender has one normal for all corners that smooth edges join, so the tip of a cone makes edges sharp.
    """
    across = pick(normals, topology.next_corners[topology.radial_next])
    is_sharp = (topology.edge_uses > 1) & ~topology.manifold_edges
    is_inner = topology.manifold_edges[mesh.corner_edges]
    is_sharp[mesh.corner_edges[is_inner & (dot(normals, across) < np.cos(_TANGENT))]] = True
    fans = topology.fans(is_inner & ~is_sharp[mesh.corner_edges])
    mesh.custom_normals = pick(unit_vectors(sums_by_key(fans, normals).astype(np.float32)), fans)
    return is_sharp
