"""The extension's content apart from its layout: four tables, in the file's axes and under its keys."""

from collections.abc import Callable
from dataclasses import dataclass

from ....mesh import Domain, Mesh
from ....mesh.arrays import Array
from ...json_tree import JsonNode

SECTIONS = {Domain.VERTEX: "vertices", Domain.EDGE: "edges", Domain.CORNER: "loops", Domain.FACE: "faces"}

# For each domain, the attribute arrays to write, by key.
Columns = dict[Domain, dict[str, Array]]


@dataclass(frozen=True)
class StoredTables:
    """A mesh with no attributes yet. Columns are untyped, so `column` says where one's values are."""

    mesh: Mesh
    keys: dict[Domain, list[str]]
    column: Callable[[Domain, str], JsonNode]
