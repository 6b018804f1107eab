"""An array stored as the rows in which it differs from another that the reader already has."""

from typing import Any

import numpy as np

from ..mesh.arrays import Floats, Mask
from ..mesh.check import check_indices
from .json_tree import JsonNode
from .packing import Load, Store


def write_patch(values: Floats, changed: Mask, store: Store) -> dict[str, Any]:
    rows = np.flatnonzero(changed).astype(np.int32)
    if not len(rows):
        return {"count": 0}
    if len(rows) * (values[0].nbytes + rows.itemsize) >= values.nbytes:
        return {"count": len(values), "values": store(values)}
    return {"count": len(rows), "indices": store(rows), "values": store(values[rows])}


def read_patched(base: Floats, patch: JsonNode, load: Load) -> Floats:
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
