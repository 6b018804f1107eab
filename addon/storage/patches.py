"""Stores an array as a patch: only the rows in which it differs from a base that the reader already has."""

from typing import Any

import numpy as np

from ..mesh.arrays import Floats, Mask
from ..mesh.check import check_indices
from .json_tree import JsonNode
from .packing import Load, Store


def write_patch(values: Floats, changed: Mask, store: Store) -> dict[str, Any]:
    """Returns the JSON of a patch with the changed rows, or with all rows if that takes no more space."""
    rows = np.flatnonzero(changed).astype(np.int32)
    if not len(rows):
        return {"count": 0}
    sparse_bytes = len(rows) * (values[0].nbytes + rows.itemsize)
    if sparse_bytes >= values.nbytes:
        return {"count": len(values), "values": store(values)}
    return {"count": len(rows), "indices": store(rows), "values": store(values[rows])}


def read_patched(base: Floats, patch: JsonNode, load: Load) -> Floats:
    """Returns `base` with a patch from `write_patch` applied. `base` itself is not changed."""
    count = patch["count"].index(below=len(base) + 1, default=0)
    if not count:
        return base
    values = load(patch["values"], np.float32, count, base.shape[1])
    if count == len(base) and not patch["indices"]:
        return values
    rows = load(patch["indices"], np.int32, count, 1)
    check_indices(rows, len(base), f"{patch.path}: entry", "an element")
    patched = base.copy()
    patched[rows] = values
    return patched
