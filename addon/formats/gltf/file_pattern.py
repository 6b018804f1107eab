"""Learns from all of a file's meshes whether its triangles are still in their writer's order."""

from collections import Counter
from contextlib import suppress

import numpy as np

from ...mesh import MeshError
from ...mesh.arrays import have_distinct_corners
from ...mesh.rebuild.faces import find_pattern
from ...mesh.rebuild.matching import ShapeMatch
from ...mesh.rebuild.order import Pattern, TriangleOrder
from ...mesh.rebuild.triangles import Triangles
from ...storage.json_tree import FormatError, JsonNode
from .primitives import Primitives, uses_draco
from .storage import Document

# Each triangle that is sampled casts one vote.
_MAX_VOTES_PER_MESH = 5_000
_ENOUGH_VOTES = 50_000


def file_pattern(meshes: list[JsonNode], document: Document, is_blender: bool) -> Pattern | None:
    """Returns the triangulation pattern that most of the file's triangles follow, if there is one.

    In a file that has a pattern, a mesh that shows none was modelled in triangles.
    """
    votes = Counter[Pattern | None]()
    for mesh in meshes:
        if votes.total() > _ENOUGH_VOTES:
            break
        if any(map(uses_draco, mesh["primitives"])):
            continue
        # Damage is reported when the mesh itself is read.
        with suppress(FormatError, MeshError):
            primitives = Primitives.read(mesh, document)
            sample = np.concatenate([part.triangles[:_MAX_VOTES_PER_MESH] for part in primitives.parts])
            sample = sample[:_MAX_VOTES_PER_MESH]
            sample = sample[have_distinct_corners(sample)]
            if len(sample) > 1:
                triangles = Triangles(primitives.attribute("POSITION", 3).astype(np.float32), sample)
                pattern = find_pattern(TriangleOrder(triangles), ShapeMatch(triangles), is_blender)
                votes[pattern] += len(sample)
    return next((pattern for pattern, count in votes.items() if 2 * count > votes.total()), None)
