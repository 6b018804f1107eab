"""Splits chosen faces into the triangles that Blender draws for them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Indices, Mask, next_values, offsets_from_sizes, owners, pair_keys, successors
from .model import ENCODED_NORMALS, Domain, Mesh


class Split(NamedTuple):
    mesh: Mesh
    triangles: Indices
    corner_sources: Indices  # the old corner that each new one copies


def split_faces(mesh: Mesh, triangles: Indices, chosen: Mask) -> Split:
    """Faces keep their order. New edges come last, with zero in every attribute."""
    corner_faces = owners(mesh.face_offsets)
    rows = chosen[corner_faces[triangles[:, 0]]]
    unsorted = np.concatenate([np.flatnonzero(~chosen[corner_faces]), triangles[rows].ravel()])
    order = np.argsort(corner_faces[unsorted], kind="stable")
    corners = unsorted[order].astype(np.int32)
    faces = np.repeat(np.arange(len(chosen)), np.where(chosen, mesh.face_sizes - 2, 1))
    offsets = offsets_from_sizes(np.where(chosen, 3, mesh.face_sizes)[faces])

    following = next_values(corners, offsets)
    is_diagonal = successors(mesh.face_offsets)[corners] != following
    ends = np.column_stack([corners, following])[is_diagonal]
    diagonals = mesh.corner_vertices[ends]
    # A diagonal may join two vertices that have an edge already.
    keys = np.concatenate([pair_keys(mesh.edges), pair_keys(diagonals)])
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    earliest = first[inverse[len(mesh.edges) :]]
    added = np.unique(earliest[earliest >= len(mesh.edges)])
    corner_edges = mesh.corner_edges[corners]
    corner_edges[is_diagonal] = np.where(
        earliest < len(mesh.edges), earliest, len(mesh.edges) + np.searchsorted(added, earliest)
    )

    attributes = {}
    for name, attribute in mesh.attributes.items():
        values = attribute.values
        if attribute.domain is Domain.EDGE:
            values = np.concatenate([values, np.zeros((len(added), *values.shape[1:]), values.dtype)])
        elif attribute.domain is not Domain.VERTEX:
            values = values[corners if attribute.domain is Domain.CORNER else faces]
        attributes[name] = replace(attribute, values=values)
    attributes.pop(ENCODED_NORMALS, None)  # They are relative to the old faces.

    new_corners = np.empty(len(mesh.corner_vertices), np.int32)
    new_corners[corners] = np.arange(len(corners))
    new_triangles = new_corners[triangles]
    new_triangles[rows] = offsets[:-1][chosen[faces]][:, None] + np.arange(3)
    split = replace(
        mesh,
        edges=np.concatenate([mesh.edges, diagonals[added - len(mesh.edges)]]),
        face_offsets=offsets,
        corner_vertices=mesh.corner_vertices[corners],
        corner_edges=corner_edges,
        attributes=attributes,
        custom_normals=None if mesh.custom_normals is None else mesh.custom_normals[corners],
    )
    return Split(split, new_triangles, corners)
