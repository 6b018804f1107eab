"""Merges the coplanar triangles of a shell into polygons, with the CAD import's code."""

import numpy as np

from ...cad.editing.merging import merge_triangles
from ...cad.editing.regions import grow_regions
from ...cad.editing.sewing import weld
from ...cad.geometry.surfaces import AnySurface, Unknown
from ...mesh import Mesh, Topology, mesh_from_polygons
from ...mesh.arrays import Array, Mask, Ragged, have_distinct_corners

_COPLANAR_RADIANS = 1e-3
_VALUE_TOLERANCE = 1e-3
_NO_REGION = -1


def merge_coplanar(
    points: Array, corner_points: Array, smooth: Array, constant: Array
) -> tuple[Ragged, Array]:
    """Welds coincident points and merges coplanar triangles.

    `corner_points` has three point indices for each triangle. `smooth` and `constant` have a row of attribute
    values for each corner. An edge is kept if either jumps across it, and a triangle is kept if `constant`
    varies within it.

    Returns the polygons as lists of the given corners, and for each point the point that it is welded to.
    """
    weld_groups = weld(points)
    _, first_in_group = np.unique(weld_groups, return_index=True)
    welded_points = first_in_group[weld_groups]
    # Triangles that the welding collapses are dropped.
    is_kept = have_distinct_corners(welded_points[corner_points].reshape(-1, 3))
    corners = np.flatnonzero(np.repeat(is_kept, 3))
    offsets = np.arange(0, len(corners) + 1, 3, dtype=np.int32)
    if not len(corners):
        return Ragged(offsets, corners), welded_points
    mesh = mesh_from_polygons("", points, offsets, welded_points[corner_points[corners]])
    topology = Topology(mesh)

    is_border = ~topology.manifold_edges
    is_border[_edges_with_jumps(mesh, topology, np.column_stack([smooth, constant])[corners])] = True
    is_border[_edges_of_varying_triangles(mesh, topology, constant[corners])] = True
    polygons = _merge_flat_regions(mesh, topology, is_border)
    return Ragged(polygons.offsets, corners[polygons.values]), welded_points


def _edges_with_jumps(mesh: Mesh, topology: Topology, corner_values: Array) -> Array:
    """Returns the edges whose two faces have different values at the same vertex."""
    across = topology.next_corners[topology.radial_next]
    return mesh.corner_edges[(np.abs(corner_values - corner_values[across]) > _VALUE_TOLERANCE).any(axis=1)]


def _edges_of_varying_triangles(mesh: Mesh, topology: Topology, corner_values: Array) -> Array:
    """Returns the edges of the triangles whose corners do not all have the same values."""
    differs_from_next = (corner_values != corner_values[topology.next_corners]).any(axis=1)
    return mesh.corner_edges[np.repeat(differs_from_next.reshape(-1, 3).any(axis=1), 3)]


def _merge_flat_regions(mesh: Mesh, topology: Topology, is_border: Mask) -> Ragged:
    """Returns the corners of each merged polygon. Adds the edges between flat regions to `is_border`."""
    regions = grow_regions(mesh, _COPLANAR_RADIANS, is_border)
    corner_regions = np.repeat(regions, 3)
    is_border[mesh.corner_edges[corner_regions != corner_regions[topology.radial_next]]] = True
    # A region of one triangle has nothing to merge.
    regions = np.where(np.bincount(regions)[regions] > 1, regions, _NO_REGION)
    surfaces: dict[int, AnySurface] = dict.fromkeys(np.unique(regions).tolist(), Unknown())
    return merge_triangles(mesh, regions, surfaces, is_border)
