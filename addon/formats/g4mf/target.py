"""Collects the JSON tables and the binary data of a G4MF file that is being written."""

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
    """A G4MF file that is being written: its tables (such as `/meshes`), its names and its one buffer."""

    def __init__(self, options: WriteOptions, losses: Losses) -> None:
        self.options = options
        self.losses = losses
        self.packer = Packer()
        self.tables: dict[str, list[dict[str, Any]]] = {}
        self._unique_item_indices: dict[tuple[str, str], int] = {}
        self._accessor_indices: dict[tuple[int, str, tuple[int, ...]], int] = {}
        self._used_names: set[str] = set()
        self._name_suffixes: dict[str, count[int]] = {}

    def append(self, table: str, item: dict[str, Any]) -> int:
        """Adds an item to a table, and returns its index."""
        self.tables.setdefault(table, []).append(item)
        return len(self.tables[table]) - 1

    def append_unique(self, table: str, item: dict[str, Any]) -> int:
        """Returns the index of an equal item, or adds this one. The schema forbids repeats in most tables."""
        key = (table, json.dumps(item, sort_keys=True))
        if key not in self._unique_item_indices:
            self._unique_item_indices[key] = self.append(table, item)
        return self._unique_item_indices[key]

    def named_item(
        self, name: str, members: dict[str, Any], extras: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        """Returns a JSON object with `members`, with `extras` as `extras.polykeep`, and with a legal name.

        If `name` has to be changed to be legal and unique, the extras keep the original.
        """
        legal_name = self._claim_name(name)
        item: dict[str, Any] = {"name": legal_name} if legal_name else {}
        item.update(members)
        extras = dict(extras or {})
        if legal_name != name:
            extras["name"] = name
        if extras:
            item["extras"] = {EXTRAS_KEY: extras}
        return item

    def _claim_name(self, name: str) -> str:
        """Returns `name` without forbidden characters, and with a number added if it is already in use."""
        stem = FORBIDDEN_IN_NAMES.sub("_", name)
        legal_name = stem
        while legal_name in self._used_names:
            suffixes = self._name_suffixes.setdefault(stem, count(2))
            legal_name = f"{stem}_{next(suffixes)}"
        if legal_name:
            self._used_names.add(legal_name)
        return legal_name

    def store_bytes(self, data: bytes) -> int:
        """Stores raw bytes, and returns the index of their buffer view."""
        return self.packer.add(np.frombuffer(data, np.uint8))

    def store(self, array: Array) -> int:
        """Stores an array in its own type, and returns its accessor's index. Equal arrays share one."""
        view = self.packer.add(array)
        type_name = _type_name(array.dtype)
        key = (view, type_name, array.shape[1:])
        if key not in self._accessor_indices:
            type_key = "primitiveType" if self.options.is_old_revision else "componentType"
            accessor = {"bufferView": view, type_key: type_name}
            if array.ndim > 1:
                accessor["vectorSize"] = array.shape[1]
            self._accessor_indices[key] = self.append("accessors", accessor)
        return self._accessor_indices[key]

    def store_indices(self, indices: Array) -> int:
        """Stores indices in the narrowest unsigned type that holds them, and returns the accessor's index."""
        return self.store(_as_narrowest_unsigned(indices))

    def store_lists(self, lists: Ragged) -> int:
        """Stores lists of indices, each after its length, and returns the accessor's index."""
        return self.store_indices(with_lengths(lists))

    def document(self) -> dict[str, Any]:
        """Returns the file's JSON, except for `asset` and `buffers`."""
        document = dict(self.tables)
        if self.packer.views:
            document["bufferViews"] = [
                {"buffer": 0, "byteOffset": view.offset, "byteLength": view.length}
                for view in self.packer.views
            ]
        return document


@cache
def _type_name(dtype: np.dtype[np.generic]) -> str:
    """Returns G4MF's name for a numpy type. The names are the same, but G4MF has no Booleans."""
    return "uint8" if dtype == np.bool_ else dtype.name


def _as_narrowest_unsigned(indices: Array) -> Array:
    dtype = np.min_scalar_type(int(indices.max(initial=0)))
    return indices.view(dtype) if dtype.itemsize == indices.itemsize else indices.astype(dtype)
