"""Merges the coplanar triangles of a shell, with the CAD import's code."""

import numpy as np

from ...cad.editing.merging import merge_triangles
from ...cad.editing.regions import grow_regions
from ...cad.editing.sewing import weld
from ...cad.geometry.surfaces import AnySurface, Unknown
from ...mesh import Topology, mesh_from_polygons
from ...mesh.arrays import Array, Ragged, have_distinct_corners

_COPLANAR = 1e-3  # radians
_SAME_VALUE = 1e-3


def merge_coplanar(points: Array, vertices: Array, smooth: Array, constant: Array) -> tuple[Ragged, Array]:
    """The given corners of each polygon, and the point that stands for each point in the same place.

    `vertices` are those of triangles. `smooth` and `constant` have a row for each corner. An edge stays where
    either jumps across it, and a triangle stays where `constant` varies within it.
    """
    places = weld(points)
    stand_ins = np.unique(places, return_index=True)[1][places]
    is_whole = np.repeat(have_distinct_corners(stand_ins[vertices].reshape(-1, 3)), 3)
    corners = np.flatnonzero(is_whole)
    offsets = np.arange(0, len(corners) + 1, 3, dtype=np.int32)
    if not len(corners):
        return Ragged(offsets, corners), stand_ins
    mesh = mesh_from_polygons("", points, offsets, stand_ins[vertices[corners]])
    topology, values = Topology(mesh), np.column_stack([smooth, constant])[corners]
    across = topology.next_corners[topology.radial_next]
    borders = ~topology.manifold_edges
    borders[mesh.corner_edges[(np.abs(values - values[across]) > _SAME_VALUE).any(axis=1)]] = True
    varies = (constant[corners] != constant[corners][topology.next_corners]).any(axis=1)
    borders[mesh.corner_edges[np.repeat(varies.reshape(-1, 3).any(axis=1), 3)]] = True

    regions = grow_regions(mesh, _COPLANAR, borders)
    own = np.repeat(regions, 3)
    borders[mesh.corner_edges[own != own[topology.radial_next]]] = True
    regions = np.where(np.bincount(regions)[regions] > 1, regions, -1)
    surfaces: dict[int, AnySurface] = dict.fromkeys(np.unique(regions).tolist(), Unknown())
    polygons = merge_triangles(mesh, regions, surfaces, borders)
    return Ragged(polygons.offsets, corners[polygons.values]), stand_ins
