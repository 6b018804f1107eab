"""Joins the parts into which a mesh was cut, as along the borders of its materials."""

import numpy as np

from .arrays import Array, offsets_from_sizes, ordered_keys, pair_keys, row_ids
from .check import MeshError
from .model import Attribute, Domain, Mesh


def join_parts(parts: list[Mesh]) -> Mesh:
    """Parts share the vertices that are in the same place, and the edges between those.

    Vertices of one part stay apart. Only geometry, attributes and custom normals are joined.
    """
    positions = np.concatenate([part.positions for part in parts])
    vertex_ids, first_vertices = _share(row_ids(positions), [len(part.positions) for part in parts])
    edges = np.concatenate([ids[part.edges] for part, ids in zip(parts, vertex_ids, strict=True)])
    edge_ids, first_edges = _share(pair_keys(edges), [len(part.edges) for part in parts])
    joined = Mesh(
        parts[0].name,
        positions[first_vertices],
        edges[first_edges],
        offsets_from_sizes(np.concatenate([part.face_sizes for part in parts])),
        np.concatenate([ids[part.corner_vertices] for part, ids in zip(parts, vertex_ids, strict=True)]),
        np.concatenate([ids[part.corner_edges] for part, ids in zip(parts, edge_ids, strict=True)]),
    )
    places = {Domain.VERTEX: vertex_ids, Domain.EDGE: edge_ids} | {
        domain: _by_part(np.arange(joined.count(domain)), [part.count(domain) for part in parts])
        for domain in (Domain.CORNER, Domain.FACE)
    }
    for index, part in enumerate(parts):
        for name, attribute in part.attributes.items():
            _copy_attribute(joined, name, attribute, places[attribute.domain][index])
    normals = [part.custom_normals for part in parts if part.custom_normals is not None]
    joined.custom_normals = np.concatenate(normals) if len(normals) == len(parts) else None
    return joined


def _share(keys: Array, counts: list[int]) -> tuple[list[Array], Array]:
    """The nth element with a key in one part is the nth with that key in each other.

    Gives each part's elements their new numbers, in order of first use, and each number its first use.
    """
    kinds = np.unique(keys, return_inverse=True)[1]
    in_part = ordered_keys(np.repeat(np.arange(len(counts)), counts), kinds)
    order = np.argsort(in_part, kind="stable")
    repeats = np.empty_like(order)
    repeats[order] = np.arange(len(order)) - np.searchsorted(in_part[order], in_part[order])
    _, firsts, shared = np.unique(ordered_keys(kinds, repeats), return_index=True, return_inverse=True)
    return _by_part(np.argsort(np.argsort(firsts))[shared].astype(np.int32), counts), np.sort(firsts)


def _by_part(values: Array, counts: list[int]) -> list[Array]:
    return np.split(values, np.cumsum(counts)[:-1])


def _copy_attribute(joined: Mesh, name: str, attribute: Attribute, places: Array) -> None:
    """Parts that lack the attribute leave zeros."""
    domain, kind = attribute.domain, attribute.type
    if name not in joined.attributes:
        shape = (joined.count(domain), *attribute.values.shape[1:])
        joined.attributes[name] = Attribute(domain, kind, np.zeros(shape, kind.dtype))
    if (joined.attributes[name].domain, joined.attributes[name].type) != (domain, kind):
        raise MeshError(f"its parts disagree on the type of attribute '{name}'")
    joined.attributes[name].values[places] = attribute.values
