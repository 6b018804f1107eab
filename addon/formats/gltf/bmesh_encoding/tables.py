"""The extension's content apart from its layout: four tables, in the file's axes and under its keys."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ....mesh import Domain, Mesh
from ....mesh.arrays import Array, Indices, find, ordered_keys, owners, successors
from ....storage.json_tree import JsonNode
from ..storage import Document, read_array

SECTIONS = {Domain.VERTEX: "vertices", Domain.EDGE: "edges", Domain.CORNER: "loops", Domain.FACE: "faces"}

# For each domain, the attribute arrays to write, by key.
Columns = dict[Domain, dict[str, Array]]


class Loops(NamedTuple):
    """The links of each loop that the others follow from."""

    vertex: Indices
    edge: Indices
    face: Indices
    next: Indices


@dataclass(frozen=True)
class StoredTables:
    """A mesh with no attributes yet. Columns are untyped, so `column` says where one's values are."""

    mesh: Mesh
    document: Document
    keys: dict[Domain, list[str]]
    column: Callable[[Domain, str], JsonNode]
    # The loop of each corner.
    corner_loops: Array | slice

    def values(self, domain: Domain, key: str, dtype: DTypeLike, width: int = 1) -> Array:
        values = read_array(self.column(domain, key), self.document, dtype, self.mesh.count(domain), width)
        return values[self.corner_loops] if domain is Domain.CORNER else values


def find_corner_loops(node: JsonNode, loops: Loops, offsets: Indices, vertices: Indices) -> Array | slice:
    """The loop of each corner of the faces, which have been checked. Loops may come in any order."""
    faces, following = owners(offsets), successors(offsets)
    order: Array | slice = slice(None)
    if not (np.array_equal(loops.vertex, vertices) and np.array_equal(loops.face, faces)):
        order = find(ordered_keys(faces, vertices), ordered_keys(loops.face, loops.vertex))
        if len(loops.face) != len(faces) or (order < 0).any():
            raise node.error("must have one loop for each corner of each face")
        following = order[following]
    if (astray := loops.next[order] != following).any():
        raise node.error(f"must lead once round each face, but are open in face {faces[astray.argmax()]}")
    return order
