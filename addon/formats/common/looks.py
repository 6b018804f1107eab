"""Tells whether another program has changed a material since it was exported with its nodes.

A material's *look* is what the file shows viewers of it: numbers, choices and the hashes of images, each
under a name. The source holds the look as it was written.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ...scene.records import Datablock, Record
from ...scene.state import SceneState

Look = dict[str, Any]
# An import sets this in the source of a material whose look has changed.
IS_CHANGED = "is_changed"
# The source of a baked material has only its look, this link to the artist's material, and these settings.
BAKED_FROM = "baked_from"
IS_SHARED = "is_shared"
NEW_UV_MAP = "new_uv_map"
# A program that only saves the file again may still round its numbers.
_TOLERANCE = 1e-5


def materials_with_source(states: Iterable[SceneState]) -> Iterator[Datablock]:
    for state in states:
        yield from (entry for entry in state.datablocks if entry.kind == "Material" and entry.source)


def store_look(entry: Datablock, look: Look) -> None:
    if entry.source:
        entry.source.structs["look"] = Record(settings=look)


def check_look(entry: Datablock, look: Look, optional: tuple[str, ...] = ()) -> None:
    """Drops a material's nodes if the file now shows another look than the one that they gave.

    The file may lack the values whose names start with one of `optional`.
    """
    source = entry.source
    if source is None or "look" not in source.structs:
        return
    stored = {
        name: value
        for name, value in source.structs["look"].settings.items()
        if name in look or not name.startswith(optional)
    }
    if stored.keys() == look.keys() and all(are_close(stored[name], look[name]) for name in look):
        return
    source.settings[IS_CHANGED] = True
    source.structs.pop("node_tree", None)
    entry.structs.pop("shader_inputs", None)


def are_close(first: Any, second: Any) -> bool:
    """Tells whether two JSON values are equal but for rounding."""
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(are_close, first, second))
    if first == second:
        return True
    try:
        return math.isclose(first, second, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
    except (TypeError, OverflowError):
        return False
