"""Keeps thousands of like copies as matrices, so that they become objects only if they are needed.

An instancer that returns live makes its instances again. So an importer builds only the first of each kind.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from ....mesh.arrays import Array
from ....scene.losses import Losses
from ....scene.state import ObjectState
from ..placement import local_matrix, place_object
from .imported import Imported, Repeat

# The first copy's matrix must have an inverse that loses few digits.
_MAX_CONDITION = 1e3


@dataclass
class _First:
    state: ObjectState
    inverse: Array
    repeats: list[Repeat] = field(default_factory=list)


class RepeatFinder:
    """Sorts the copies of one file into the first of each kind, and its repeats."""

    def __init__(self) -> None:
        # These are the repeats of each first copy, by the importer's key for that copy.
        self.repeats: dict[Hashable, list[Repeat]] = {}
        self._firsts: dict[Hashable, _First] = {}

    def takes(self, key: Hashable, kind: Hashable, state: ObjectState, name: str, matrix: Array) -> bool:
        """Tells whether a mesh without children or animation is a repeat, for which no object must be made.

        Nodes of one `kind` have the same parent, mesh and materials. `may_repeat` must accept the state.
        """
        first = self._firsts.get(kind)
        if first is not None and first.state == state:
            first.repeats.append(Repeat(name, first.inverse @ matrix))
            return True
        if np.isfinite(matrix).all() and np.linalg.cond(matrix[:3, :3]) < _MAX_CONDITION:
            first = self._firsts[kind] = _First(state, np.linalg.inv(matrix))
            self.repeats[key] = first.repeats
        return False


def may_repeat(state: ObjectState) -> bool:
    """Tells whether a node is a copy that its instancer can make again, and that nothing refers to."""
    return state.made_by is not None and state.id is None and not (state.modifiers or state.cage)


def build_repeats(first: Imported, losses: Losses) -> list[Imported]:
    """Makes an object, in no collection, for each repeat of a copy."""
    repeats, first.repeats = first.repeats, []
    matrix = local_matrix(first.obj)
    built = []
    for repeat in repeats:
        obj = first.obj.copy()
        obj.name = repeat.name
        place_object(obj, matrix @ repeat.matrix, losses)
        built.append(replace(first, obj=obj, name=repeat.name))
    return built
