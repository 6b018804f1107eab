"""Tells whether a program that does not know the extension has changed the file round it."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError, JsonNode
from ...common.mesh_extras import EXTRAS_KEY
from ..primitives import CORNERS_OF_MODE, TRIANGLES, read_indices
from ..storage import Document
from .tables import SECTIONS

# A primitive's mode, positions and indices.
Drawn = tuple[int, Array, Array]

_VIEWS_IN_EXTRAS = {"indices", "values", "vertices", "weights", "positions"}
_MIXER = np.uint32(0x9E3779B1)


def add_checksums(extension: dict[str, Any], drawn: list[Drawn] | None) -> None:
    """`drawn` is None where compression is going to move the positions."""
    extras = extension["extras"][EXTRAS_KEY]
    if isinstance(extension["vertices"], dict):  # The JSON layout has no views.
        members = dict(_view_members(extension))
        extras["checksums"] = [[view, view.checksum] for view in dict.fromkeys(members.values())]
        extras["membersChecksum"] = _members_checksum({path: view.checksum for path, view in members.items()})
    if drawn:
        extras["fingerprint"] = fingerprint(drawn)


def _view_members(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The JSON pointer and the value of each member that is a view, in an extension of a binary layout."""
    for key, member in value.items() if isinstance(value, dict) else enumerate(value):
        if key == "checksums":
            continue
        if isinstance(member, dict | list):
            yield from _view_members(member, f"{path}/{key}")
        elif key in _VIEWS_IN_EXTRAS if path.startswith("/extras") else path and key != "count":
            yield f"{path}/{key}", member


def _members_checksum(checksums: dict[str, Any]) -> int:
    lines = "".join(f"{path} {checksum}\n" for path, checksum in sorted(checksums.items()))
    return zlib.crc32(lines.encode(errors="replace"))


def check_members(extension: JsonNode, extras: JsonNode) -> None:
    """A view can be as it was written, and still be the wrong one for the member that points at it."""
    listed = _listed_checksums(extras)
    if not listed:
        return
    own = {name: extension[name].value or {} for name in SECTIONS.values()} | {
        "extras": {EXTRAS_KEY: extras.value}
    }
    members = dict(_view_members(own))
    for view in sorted(listed.keys() - members.values()):
        raise extension.error(f"has no member that points at view {view} any more")
    found = _members_checksum({path: listed.get(view) for path, view in members.items()})
    if extras["membersChecksum"].index(2**32, default=found) != found:
        raise extension.error("has members that point at each other's views")


def _listed_checksums(extras: JsonNode) -> dict[int, int]:
    return {
        view.index(): checksum.index(2**32)
        for view, checksum in (each.sized(2) for each in extras["checksums"])
    }


def check_fingerprint(extras: JsonNode, gltf_mesh: JsonNode, document: Document) -> None:
    if not extras["fingerprint"]:
        return
    drawn = (_read_drawn(primitive, document) for primitive in gltf_mesh["primitives"])
    if fingerprint(drawn) != extras["fingerprint"].index(below=2**32):
        raise FormatError("its triangles were moved, rounded or changed after it was written")


def _read_drawn(primitive: JsonNode, document: Document) -> Drawn:
    positions = document.accessor(primitive["attributes"]["POSITION"])
    indices = read_indices(primitive, document, len(positions))
    return primitive["mode"].index(default=TRIANGLES), positions, indices


def fingerprint(drawn: Iterable[Drawn]) -> int:
    """It stays the same if vertices are welded or reordered, or triangles reordered or turned."""
    total = 0
    for mode, positions, indices in drawn:
        points = np.zeros(len(positions), np.uint32)
        # Adding zero makes -0.0 into 0.0.
        for coordinates in (positions.astype(np.float32, copy=False) + np.float32(0)).view(np.uint32).T:
            points = _mixed(points ^ coordinates)
        size = CORNERS_OF_MODE.get(mode, 1)
        corners = [points.take(indices[start::size]) for start in range(size)]
        shapes = sum(corners[index - 1] * (corner ^ _MIXER) for index, corner in enumerate(corners))
        total += int(_mixed(np.asarray(shapes)).sum(dtype=np.uint32))
    return total % 2**32


def _mixed(values: Array) -> Array:
    values = values * _MIXER
    return values ^ values >> np.uint32(15)


class CheckedViews:
    """A `Document` that gives only the views that were written with the extension, as they were."""

    def __init__(self, extras: JsonNode, document: Document) -> None:
        self._document = document
        self._checksums = _listed_checksums(extras)
        self._checked: set[int] = set()
        self.accessor, self.stored_bytes = document.accessor, document.stored_bytes

    def view(self, index: JsonNode) -> memoryview:
        data = self._document.view(index)
        if self._checksums and index.index() not in self._checked:
            if zlib.crc32(data) != self._checksums.get(index.index()):
                raise index.error("is a view that no longer holds what was written")
            self._checked.add(index.index())
        return data
