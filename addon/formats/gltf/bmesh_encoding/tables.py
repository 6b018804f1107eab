"""The extension's four tables, in a form that all layouts share, with the file's own axes and keys."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ....mesh import Domain, Mesh
from ....mesh.arrays import Array, Indices, find_indices, list_indices, ordered_keys, successors
from ....storage.json_tree import JsonNode
from ..storage import Document, read_array

# The member of the extension object that holds each domain's table.
SECTIONS = {Domain.VERTEX: "vertices", Domain.EDGE: "edges", Domain.CORNER: "loops", Domain.FACE: "faces"}
# The links of a loop, in the order in which `loops.topology` interleaves them.
LOOP_LINKS = ("vertex", "edge", "face", "next", "prev", "radial_next", "radial_prev")

# For each domain, the attribute arrays to write, by key.
Columns = dict[Domain, dict[str, Array]]


class Loops(NamedTuple):
    """The four links of each loop that an import reads. The other three links follow from these."""

    vertex: Indices
    edge: Indices
    face: Indices
    next: Indices


@dataclass(frozen=True)
class StoredTables:
    """The geometry of one extension object, as a mesh with no attributes yet, and access to its columns.

    Columns are untyped, so they are read only once the caller has decided on a type.
    """

    mesh: Mesh
    document: Document
    # The keys of each domain's columns.
    keys: dict[Domain, list[str]]
    # Returns the JSON of a column: a list of values, or the index of a buffer view.
    column: Callable[[Domain, str], JsonNode]
    # The loop of each corner. It is a slice of everything if the loops are already in corner order.
    corner_loops: Array | slice

    def values(self, domain: Domain, key: str, dtype: DTypeLike, width: int = 1) -> Array:
        """Reads a column as the given type, in the order of the mesh's elements."""
        values = read_array(self.column(domain, key), self.document, dtype, self.mesh.count(domain), width)
        return values[self.corner_loops] if domain is Domain.CORNER else values


def find_corner_loops(
    node: JsonNode, loops: Loops, face_offsets: Indices, corner_vertices: Indices
) -> Array | slice:
    """Returns the loop of each face corner, since a file may list its loops in any order.

    `face_offsets` must have been checked. Raises an error at `node` if the loops disagree with the faces.
    """
    corner_faces = list_indices(face_offsets)
    expected_next = successors(face_offsets)
    corner_loops: Array | slice = slice(None)
    if not (np.array_equal(loops.vertex, corner_vertices) and np.array_equal(loops.face, corner_faces)):
        corner_loops = find_indices(
            ordered_keys(corner_faces, corner_vertices), ordered_keys(loops.face, loops.vertex)
        )
        if len(loops.face) != len(corner_faces) or (corner_loops < 0).any():
            raise node.error("must have one loop for each corner of each face")
        expected_next = corner_loops[expected_next]
    is_wrong = loops.next[corner_loops] != expected_next
    if is_wrong.any():
        face = corner_faces[is_wrong.argmax()]
        raise node.error(f"must form one closed cycle in each face, but do not in face {face}")
    return corner_loops
