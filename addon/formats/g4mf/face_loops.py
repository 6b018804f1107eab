"""Turns G4MF's faces, which are lists of edges, into Blender's loops of corners."""

import numpy as np

from ...mesh.arrays import (
    Array,
    Indices,
    Mask,
    Ragged,
    in_blocks,
    list_indices,
    ordered_keys,
    sizes_from_offsets,
    steps_to_end,
    take_rows,
)
from ...storage.json_tree import JsonNode
from .source import Source


def face_loops(source: Source, reference: JsonNode, faces: Ragged, edges: Indices) -> tuple[Indices, Indices]:
    """Returns the vertex and the edge of each corner of `faces`, which the accessor `reference` holds.

    Edges that are not listed in order round their face are sorted, with a warning. Raises FormatError if a
    face's edges do not form one loop.
    """
    _check_faces(reference, faces, edges)
    offsets, listed_edges = faces
    corner_vertices, is_broken = _walk_faces(offsets, edges, listed_edges)
    if not is_broken.any():
        return corner_vertices, listed_edges

    corner_faces = list_indices(offsets)
    needs_sorting = is_broken[corner_faces]
    unsorted_edges = listed_edges[needs_sorting]
    order = _loop_order(corner_faces[needs_sorting], edges[unsorted_edges], reference)
    corner_edges = listed_edges.copy()
    corner_edges[needs_sorting] = unsorted_edges[order]
    corner_vertices, is_broken = _walk_faces(offsets, edges, corner_edges)
    # The first two edges give a face its orientation, so sorting must not have moved the second.
    second_corners = offsets[:-1] + 1
    is_broken |= corner_edges[second_corners] != listed_edges[second_corners]
    if is_broken.any():
        raise reference.error(f"must start face {is_broken.argmax()} with two edges that share a vertex")
    source.note_broken_rule(reference, "must list each face's edges in order round it")
    return corner_vertices, corner_edges


def _check_faces(reference: JsonNode, faces: Ragged, edges: Indices) -> None:
    """Raises FormatError if a face has fewer than three edges, or an edge from a vertex to itself."""
    small_faces = np.flatnonzero(sizes_from_offsets(faces.offsets) < 3)
    if len(small_faces):
        raise reference.error(f"must give face {small_faces[0]} at least three edges")
    is_collapsed = edges[:, 0] == edges[:, 1]
    if is_collapsed.any():
        collapsed_edges = faces.values[is_collapsed[faces.values]]
        if len(collapsed_edges):
            raise reference.error(f"must not use edge {collapsed_edges[0]}, which joins a vertex to itself")


def _walk_faces(offsets: Indices, edges: Indices, corner_edges: Indices) -> tuple[Indices, Mask]:
    """Returns the vertex at which each corner's edge starts, and which faces' edges form no loop in order.

    For an edge (a, b), XOR with `a ^ b` turns either end into the other. So a running XOR walks along the
    edges of all faces at once, and only needs to be corrected to start each face at its first vertex.
    """

    def first_vertices(face_starts: Indices) -> Indices:
        """Returns the end of each face's first edge that its second edge lacks, or else the first end."""
        start, end = edges.take(corner_edges.take(face_starts), axis=0).T
        next_start, next_end = edges.take(corner_edges.take(face_starts + 1), axis=0).T
        is_reversed = ((start == next_start) | (start == next_end)) & (end != next_start) & (end != next_end)
        return np.where(is_reversed, end, start)

    edge_xors = take_rows(edges[:, 0] ^ edges[:, 1], corner_edges)
    running_xor = np.bitwise_xor.accumulate(edge_xors)
    xor_after_face = take_rows(running_xor, offsets[1:] - 1)
    xor_before_face = np.append(np.int32(0), xor_after_face)[:-1]
    corrections = in_blocks(first_vertices, offsets[:-1]) ^ xor_before_face
    # Both results overwrite an array that is no longer needed, which saves memory on large meshes.
    end_vertices = np.bitwise_xor(
        running_xor, corrections.repeat(sizes_from_offsets(offsets)), out=running_xor
    )
    start_vertices = np.bitwise_xor(end_vertices, edge_xors, out=edge_xors)

    # A face is broken if the walk does not return to its start, or reaches a vertex that its edge lacks.
    is_broken = xor_before_face != xor_after_face
    first_ends = take_rows(edges[:, 0], corner_edges)
    stray_corners = np.flatnonzero((start_vertices != first_ends) & (end_vertices != first_ends))
    is_broken[np.searchsorted(offsets, stray_corners, side="right") - 1] = True
    return start_vertices, is_broken


def _loop_order(faces: Array, edge_vertices: Indices, reference: JsonNode) -> Array:
    """Returns the order that takes each face's edges round it, from its first edge towards its second.

    Each edge comes with its face and its two vertices. Raises FormatError if a face is not one loop.
    """
    # Edge `i` has the ends `2 * i` and `2 * i + 1`. An end stands for walking its edge from that end.
    # The walk leaves by the other end, and enters the next edge through the end that touches it there.
    touching_ends = _touching_ends(faces, edge_vertices, reference)
    other_ends = np.arange(len(touching_ends)) ^ 1
    next_ends = touching_ends[other_ends]

    first_edges = np.flatnonzero(np.diff(faces, prepend=-1))
    leads_to_second_edge = next_ends[2 * first_edges] // 2 == first_edges + 1
    start_ends = np.where(leads_to_second_edge, 2 * first_edges, 2 * first_edges + 1)
    # Each walk stops when it is back at the start of its face.
    next_ends[start_ends] = start_ends
    steps, last_ends = steps_to_end(next_ends)
    is_on_loop = np.isin(last_ends, start_ends).reshape(-1, 2)
    is_edge_on_loop = is_on_loop.any(axis=1)
    if not is_edge_on_loop.all():
        raise reference.error(f"must give face {faces[is_edge_on_loop.argmin()]} edges that form one loop")
    # The first edge has no steps left. The others follow it, from the most steps left to the fewest.
    steps_left = steps.reshape(-1, 2)[is_on_loop]
    return np.lexsort((-steps_left, steps_left > 0, faces))


def _touching_ends(faces: Array, edge_vertices: Indices, reference: JsonNode) -> Array:
    """Returns, for each end of each edge, the one other end in the same face that is at the same vertex."""
    end_faces = np.repeat(faces, 2)
    keys = ordered_keys(end_faces, edge_vertices.ravel())
    order = np.argsort(keys, kind="stable")
    pairs = order.reshape(-1, 2)
    key_pairs = keys[pairs]
    has_lone_end = key_pairs[:, 0] != key_pairs[:, 1]
    has_further_ends = np.append(key_pairs[1:, 0] == key_pairs[:-1, 0], False)
    is_bad_pair = has_lone_end | has_further_ends
    if is_bad_pair.any():
        face = end_faces[pairs[is_bad_pair.argmax(), 0]]
        raise reference.error(f"must give face {face} edges that form a closed loop")
    touching_ends = np.empty_like(order)
    touching_ends[order] = pairs[:, ::-1].ravel()
    return touching_ends
