"""Splits chosen faces into the triangles that Blender draws for them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Array, Indices, Mask, list_indices, next_values, offsets_from_sizes, pair_keys, successors
from .model import ENCODED_NORMALS, Attribute, Domain, Mesh


class Split(NamedTuple):
    """A mesh after `split_faces`, with its triangles and the old corner that each new corner copies."""

    mesh: Mesh
    triangles: Indices
    corner_sources: Indices


def split_faces(mesh: Mesh, triangles: Indices, chosen: Mask) -> Split:
    """Returns a copy of the mesh in which each chosen face is replaced by its triangles.

    `triangles` holds corners, face by face. Faces keep their order. New edges come last, with zero in
    every attribute.
    """
    corner_faces = list_indices(mesh.face_offsets)
    becomes_face = chosen[corner_faces[triangles[:, 0]]]
    unsorted = np.concatenate([np.flatnonzero(~chosen[corner_faces]), triangles[becomes_face].ravel()])
    corner_sources = unsorted[np.argsort(corner_faces[unsorted], kind="stable")].astype(np.int32)
    face_sources = np.repeat(np.arange(len(chosen)), np.where(chosen, mesh.face_sizes - 2, 1))
    offsets = offsets_from_sizes(np.where(chosen, 3, mesh.face_sizes)[face_sources])
    new_edges, corner_edges = _add_diagonals(mesh, corner_sources, offsets)

    new_corners = np.empty(len(mesh.corner_vertices), np.int32)
    new_corners[corner_sources] = np.arange(len(corner_sources))
    new_triangles = new_corners[triangles]
    new_triangles[becomes_face] = offsets[:-1][chosen[face_sources]][:, None] + np.arange(3)
    split_mesh = replace(
        mesh,
        edges=np.concatenate([mesh.edges, new_edges]),
        face_offsets=offsets,
        corner_vertices=mesh.corner_vertices[corner_sources],
        corner_edges=corner_edges,
        attributes=_split_attributes(mesh, corner_sources, face_sources, len(new_edges)),
        custom_normals=None if mesh.custom_normals is None else mesh.custom_normals[corner_sources],
    )
    return Split(split_mesh, new_triangles, corner_sources)


def _add_diagonals(mesh: Mesh, corner_sources: Indices, offsets: Indices) -> tuple[Indices, Indices]:
    """Returns the edges that must be appended for the new faces, and the edge of each new corner."""
    edge_count = len(mesh.edges)
    next_sources = next_values(corner_sources, offsets)
    is_diagonal = successors(mesh.face_offsets)[corner_sources] != next_sources
    diagonals = mesh.corner_vertices[np.column_stack([corner_sources, next_sources])[is_diagonal]]

    # A diagonal may join two vertices that have an edge already, so it uses the first with its key.
    keys = np.concatenate([pair_keys(mesh.edges), pair_keys(diagonals)])
    _, first_uses, key_ids = np.unique(keys, return_index=True, return_inverse=True)
    matches = first_uses[key_ids[edge_count:]]
    added = np.unique(matches[matches >= edge_count])

    corner_edges = mesh.corner_edges[corner_sources]
    corner_edges[is_diagonal] = np.where(
        matches < edge_count, matches, edge_count + np.searchsorted(added, matches)
    )
    return diagonals[added - edge_count], corner_edges


def _split_attributes(
    mesh: Mesh, corner_sources: Indices, face_sources: Array, new_edge_count: int
) -> dict[str, Attribute]:
    """Returns the mesh's attributes, carried over to the new corners, faces and edges."""
    attributes = {}
    for name, attribute in mesh.attributes.items():
        if name == ENCODED_NORMALS:
            # Encoded normals are relative to the old faces, so they would be wrong.
            continue
        values = attribute.values
        if attribute.domain is Domain.EDGE:
            values = np.concatenate([values, np.zeros((new_edge_count, *values.shape[1:]), values.dtype)])
        elif attribute.domain is Domain.CORNER:
            values = values[corner_sources]
        elif attribute.domain is Domain.FACE:
            values = values[face_sources]
        attributes[name] = replace(attribute, values=values)
    return attributes
