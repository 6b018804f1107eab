"""Joins the parts into which a mesh was cut, for example along the borders of its materials."""

import numpy as np

from .arrays import Array, offsets_from_sizes, ordered_keys, pair_keys, row_ids, value_ids
from .check import MeshError
from .model import Attribute, Domain, Mesh


def join_parts(parts: list[Mesh]) -> Mesh:
    """Returns one mesh, in which the parts share their coincident vertices and the edges between them.

    Vertices of the same part are never merged. Only geometry, attributes and custom normals are joined.
    """
    positions = np.concatenate([part.positions for part in parts])
    vertex_ids, kept_vertices = _merge_elements(row_ids(positions), [len(part.positions) for part in parts])
    edges = np.concatenate([ids[part.edges] for part, ids in zip(parts, vertex_ids, strict=True)])
    edge_ids, kept_edges = _merge_elements(pair_keys(edges), [len(part.edges) for part in parts])
    joined = Mesh(
        parts[0].name,
        positions[kept_vertices],
        edges[kept_edges],
        offsets_from_sizes(np.concatenate([part.face_sizes for part in parts])),
        np.concatenate([ids[part.corner_vertices] for part, ids in zip(parts, vertex_ids, strict=True)]),
        np.concatenate([ids[part.corner_edges] for part, ids in zip(parts, edge_ids, strict=True)]),
    )

    new_indices = {Domain.VERTEX: vertex_ids, Domain.EDGE: edge_ids}
    for domain in (Domain.CORNER, Domain.FACE):
        counts = [part.count(domain) for part in parts]
        new_indices[domain] = _split_by_part(np.arange(joined.count(domain)), counts)
    for part_index, part in enumerate(parts):
        for name, attribute in part.attributes.items():
            _copy_attribute(joined, name, attribute, new_indices[attribute.domain][part_index])

    normals = [part.custom_normals for part in parts if part.custom_normals is not None]
    if len(normals) == len(parts):
        joined.custom_normals = np.concatenate(normals)
    return joined


def _merge_elements(keys: Array, counts: list[int]) -> tuple[list[Array], Array]:
    """Merges the nth element that has a key in one part with the nth that has it in every other part.

    `keys` covers the elements of all parts, and `counts` says how many each part has. Returns the new
    indices of each part's elements, which count up in order of first use, and the index in `keys` at
    which each merged element is first used.
    """
    key_ids = value_ids(keys)
    keys_with_part = ordered_keys(np.repeat(np.arange(len(counts)), counts), key_ids)
    order = np.argsort(keys_with_part, kind="stable")
    sorted_keys = keys_with_part[order]
    # An element's occurrence is the number of earlier elements in its part that have the same key.
    occurrences = np.empty_like(order)
    occurrences[order] = np.arange(len(order)) - np.searchsorted(sorted_keys, sorted_keys)
    _, first_uses, merged_ids = np.unique(
        ordered_keys(key_ids, occurrences), return_index=True, return_inverse=True
    )
    ranks = np.argsort(np.argsort(first_uses))
    return _split_by_part(ranks[merged_ids].astype(np.int32), counts), np.sort(first_uses)


def _split_by_part(values: Array, counts: list[int]) -> list[Array]:
    return np.split(values, np.cumsum(counts)[:-1])


def _copy_attribute(joined: Mesh, name: str, attribute: Attribute, new_indices: Array) -> None:
    """Copies one part's attribute into the joined mesh. Parts that lack the attribute leave zeros."""
    if name not in joined.attributes:
        shape = (joined.count(attribute.domain), *attribute.values.shape[1:])
        joined.attributes[name] = Attribute(
            attribute.domain, attribute.type, np.zeros(shape, attribute.type.dtype)
        )
    target = joined.attributes[name]
    if target.domain is not attribute.domain or target.type is not attribute.type:
        raise MeshError(f"its parts disagree on the type of attribute '{name}'")
    target.values[new_indices] = attribute.values
