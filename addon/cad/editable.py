"""Makes a mesh that an artist can edit from triangles that know their CAD faces."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..mesh import Attribute, AttributeType, Domain, Mesh, Topology, mesh_from_polygons
from ..mesh.arrays import Array, Mask, Ragged, finite, members_by_key, pair_keys, row_ids, sums_by_key
from ..mesh.geometry import dot, unit_vectors
from ..mesh.model import SHARP_EDGE, UV_SEAM
from .frame import extent, float32_noise
from .merging import merge_triangles
from .surfaces import AnySurface, Cone, Unknown, project

BREP_FACE = "brep_face"

# Faces whose normals differ by less than this along an edge are tangent.
_TANGENT = np.radians(1)
# A surface further than this share of a face's size from its vertices is not used for shading.
_STRAY = 0.02


@dataclass(eq=False)
class CadTriangles:
    points: Array
    triangles: Array  # none uses a point twice
    faces: Array  # the CAD face of each triangle, or -1
    surfaces: list[AnySurface]  # of as many CAD faces as have one
    # Pairs of points along which a face meets itself or another.
    seams: Array
    # Triangles that differ in this are never merged.
    materials: Array
    # At each corner of each triangle; zero where the file has none.
    normals: Array


class Editable(NamedTuple):
    mesh: Mesh
    corner_sources: Array  # the triangle corner that each corner came from


def weld(points: Array) -> Array:
    """The same number for points that differ by no more than the rounding of float32."""
    tolerance = float32_noise(points)
    clusters = np.empty(points.shape, np.int64)
    for axis, values in enumerate(points.T):
        order = np.argsort(values)
        clusters[order, axis] = np.cumsum(np.diff(values[order], prepend=values[order[:1]]) > tolerance)
    return row_ids(clusters)


def make_editable(name: str, source: CadTriangles, keep_triangles: bool) -> Editable:
    points, triangles = source.triangles.ravel(), np.arange(0, source.triangles.size + 1, 3, dtype=np.int32)
    known = dict(enumerate(source.surfaces))
    surfaces = {face: known.get(face, Unknown()) for face in np.unique(source.faces).tolist()}
    if keep_triangles:
        polygons = Ragged(triangles, np.arange(source.triangles.size, dtype=np.int32))
    else:
        # Each CAD face has vertices of its own for now, so that no other that touches it is in the way.
        own = row_ids(np.column_stack([np.repeat(source.faces, 3), np.repeat(source.materials, 3), points]))
        shared = points[np.unique(own, return_index=True)[1]]
        apart = mesh_from_polygons(name, source.points[shared], triangles, own)
        is_seam = np.isin(pair_keys(shared[apart.edges]), pair_keys(source.seams))
        polygons = merge_triangles(apart, source.faces, surfaces, is_seam | ~Topology(apart).manifold_edges)

    offsets, corners = polygons
    used, vertices = np.unique(points[corners], return_inverse=True)
    mesh = mesh_from_polygons(name, source.points[used], offsets, vertices)
    faces = source.faces[corners[offsets[:-1]] // 3].astype(np.int32)
    topology = Topology(mesh)
    is_sharp = _shade(mesh, topology, _normals(source, surfaces)[corners])
    is_seam = _edges_between(mesh, topology, faces) | np.isin(
        pair_keys(used[mesh.edges]), pair_keys(source.seams)
    )
    mesh.attributes = {
        BREP_FACE: Attribute(Domain.FACE, AttributeType.INT, faces),
        UV_SEAM: Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_seam),
        SHARP_EDGE: Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_sharp),
    }
    return Editable(mesh, corners)


def _edges_between(mesh: Mesh, topology: Topology, faces: Array) -> Mask:
    """Edges between different CAD faces, and those that are not manifold."""
    own = faces[topology.corner_faces]
    between = ~topology.manifold_edges
    between[mesh.corner_edges[own != own[topology.radial_next]]] = True
    return between


def _shade(mesh: Mesh, topology: Topology, normals: Array) -> Mask:
    """Give the mesh these normals, and return its sharp edges.

    Blender has one normal for all corners that smooth edges join, so the tip of a cone makes edges sharp.
    """
    across = topology.next_corners[topology.radial_next]
    is_sharp = (topology.edge_uses > 1) & ~topology.manifold_edges
    is_inner = topology.manifold_edges[mesh.corner_edges]
    is_sharp[mesh.corner_edges[is_inner & (dot(normals, normals[across]) < np.cos(_TANGENT))]] = True
    fans = topology.fans(is_inner & ~is_sharp[mesh.corner_edges])
    sums = sums_by_key(fans, normals)
    mesh.custom_normals = unit_vectors(sums[fans].astype(np.float64)).astype(np.float32)
    return is_sharp


def _normals(source: CadTriangles, surfaces: dict[int, AnySurface]) -> Array:
    """Those of the exact surface; failing that the file's; failing that the mean over the CAD face."""
    corners = source.points[source.triangles].astype(np.float64)
    areas = np.repeat(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), 3, axis=0)
    normals = finite(source.normals).astype(np.float64)
    for face, rows in members_by_key(np.repeat(source.faces, 3)).items():
        surface = surfaces[face]
        used, places = np.unique(source.triangles.ravel()[rows], return_inverse=True)
        if not isinstance(surface, Unknown):
            points = source.points[used].astype(np.float64)
            distances, exact = project(surface, points)
            if distances.max() <= _STRAY * extent(points) and np.isfinite(exact).all():
                exact = exact[places]
                if isinstance(surface, Cone):  # Its tip has the normal of each triangle that meets there.
                    at_tip = surface.frame.polar(points)[1][places] < 1e-5 * extent(points)
                    exact[at_tip] = project(surface, corners[rows[at_tip] // 3].mean(axis=1))[1]
                normals[rows] = exact if (exact * areas[rows]).sum() >= 0 else -exact
                continue
        means = sums_by_key(places, areas[rows])[places]
        missing = ~normals[rows].any(axis=1)
        normals[rows[missing]] = (means if face >= 0 else areas[rows])[missing]
    return unit_vectors(normals)
