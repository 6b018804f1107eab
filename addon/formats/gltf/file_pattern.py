"""Learns from all of a file's meshes whether its triangles are still in their writer's order."""

from collections import Counter
from contextlib import suppress

import numpy as np

from ...mesh import MeshError
from ...mesh.arrays import have_distinct_corners
from ...mesh.rebuild.faces import find_pattern
from ...mesh.rebuild.matching import ShapeMatch
from ...mesh.rebuild.order import Order, Pattern
from ...mesh.rebuild.triangles import Triangles
from ...storage.json_tree import FormatError, JsonNode
from .primitives import Primitives, is_compressed
from .storage import Document

# Triangles. A mesh counts for no more than the first, and the search ends after the second.
_MAX_OF_MESH, _MAX_OF_FILE = 20_000, 200_000


def file_pattern(meshes: list[JsonNode], document: Document) -> Pattern | None:
    """The pattern of most of the triangles. In such a file, a mesh that shows none was made of triangles."""
    votes = Counter[Pattern | None]()
    for mesh in meshes if len(meshes) > 1 else ():
        if votes.total() > _MAX_OF_FILE:
            break
        if any(map(is_compressed, mesh["primitives"])):
            continue
        with suppress(FormatError, MeshError):  # It is reported when the mesh itself is read.
            primitives = Primitives.read(mesh, document)
            rows = np.concatenate([part.triangles[:_MAX_OF_MESH] for part in primitives.parts])[:_MAX_OF_MESH]
            if len(rows := rows[have_distinct_corners(rows)]) > 1:
                triangles = Triangles(primitives.attribute("POSITION", 3).astype(np.float32), rows)
                votes[find_pattern(Order(triangles), ShapeMatch(triangles))] += len(rows)
    return next((pattern for pattern, count in votes.items() if 2 * count > votes.total()), None)
