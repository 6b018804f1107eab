"""A G4MF file that is being written: its tables, its names and its one buffer."""

import json
import re
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from ...mesh.arrays import Array, Ragged
from ...scene.losses import Losses
from ...storage.counted_lists import with_lengths
from ...storage.packing import Packer
from ..common.mesh_extras import EXTRAS_KEY
from .options import WriteOptions

FORBIDDEN_IN_NAMES = re.compile(r'["#*.:|?@<>{}\[\]/\\%\x00-\x1f\x7f-\x9f]')


class Target:
    def __init__(self, options: WriteOptions, losses: Losses) -> None:
        self.options = options
        self.losses = losses
        self.packer = Packer()
        self.tables: dict[str, list[Any]] = {}
        self._indices: dict[tuple[str, str], int] = {}
        self._accessors: dict[object, int] = {}
        self._names: set[str] = set()
        self._next_numbers: dict[str, count[int]] = {}

    def append(self, table: str, item: dict[str, Any]) -> int:
        self.tables.setdefault(table, []).append(item)
        return len(self.tables[table]) - 1

    def share(self, table: str, item: dict[str, Any]) -> int:
        """The schema wants the items of most tables to be unique."""
        key = (table, json.dumps(item, sort_keys=True))
        if key not in self._indices:
            self._indices[key] = self.append(table, item)
        return self._indices[key]

    def named(
        self, name: str, members: dict[str, Any], extras: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        """An item with a legal and unique name. If that is not `name`, its extras have the true one."""
        legal = stem = FORBIDDEN_IN_NAMES.sub("_", name)
        while legal in self._names:
            legal = f"{stem}_{next(self._next_numbers.setdefault(stem, count(2)))}"
        if legal:
            self._names.add(legal)
        extras = (extras or {}) | ({"name": name} if legal != name else {})
        return (
            ({"name": legal} if legal else {})
            | members
            | ({"extras": {EXTRAS_KEY: extras}} if extras else {})
        )

    def view(self, data: bytes) -> int:
        return self.packer.add(np.frombuffer(data, np.uint8))

    def store(self, array: Array) -> int:
        """Returns the index of an accessor with the array's own type."""
        key = (self.packer.add(array), _type_name(array.dtype), array.shape[1:])
        if key not in self._accessors:
            accessor = {
                "bufferView": key[0],
                "primitiveType" if self.options.is_old else "componentType": key[1],
            }
            size = {"vectorSize": array.shape[1]} if array.ndim > 1 else {}
            self._accessors[key] = self.append("accessors", accessor | size)
        return self._accessors[key]

    def store_indices(self, indices: Array) -> int:
        """In the narrowest unsigned type that holds them."""
        return self.store(_narrowed(indices))

    def store_lists(self, lists: Ragged) -> int:
        """Each list after its length."""
        return self.store_indices(with_lengths(lists))

    def document(self) -> dict[str, Any]:
        views = [
            {"buffer": 0, "byteOffset": view.offset, "byteLength": view.length} for view in self.packer.views
        ]
        return self.tables | ({"bufferViews": views} if views else {})


@cache
def _type_name(dtype: np.dtype[Any]) -> str:
    return "uint8" if dtype == np.bool_ else dtype.name


def _narrowed(indices: Array) -> Array:
    dtype = np.min_scalar_type(int(indices.max(initial=0)))
    return indices.view(dtype) if dtype.itemsize == indices.itemsize else indices.astype(dtype)
