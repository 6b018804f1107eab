"""Writes and verifies the checksums that reveal edits by a program that does not know the extension.

They are defined in docs/gltf-format.md, under "Telling that a file was changed".
"""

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

# Checksums and fingerprints are unsigned 32-bit integers.
CHECKSUM_LIMIT = 2**32
# This is 2**32 divided by the golden ratio, the usual factor of a multiplicative hash.
HASH_MULTIPLIER = np.uint32(0x9E3779B1)

# In the extras, only members with these keys point at buffer views.
_VIEWS_IN_EXTRAS = {"indices", "values", "vertices", "weights", "positions"}


def add_checksums(extension: dict[str, Any], drawn: list[Drawn] | None) -> None:
    """Adds to an extension's extras the checksums of its views, and the fingerprint of the primitives.

    `drawn` is None if compression is going to move the positions. There is then no fingerprint.
    """
    extras = extension["extras"][EXTRAS_KEY]
    # The JSON layout has a list here, and uses no views.
    if isinstance(extension["vertices"], dict):
        members = dict(_view_members(extension))
        extras["checksums"] = [[view, view.checksum] for view in dict.fromkeys(members.values())]
        extras["membersChecksum"] = _members_checksum({path: view.checksum for path, view in members.items()})
    if drawn:
        extras["fingerprint"] = fingerprint(drawn)


def _view_members(container: dict[str, Any] | list[Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """Yields the JSON pointer and the value of each member of a binary layout that points at a view."""
    members = container.items() if isinstance(container, dict) else enumerate(container)
    for key, member in members:
        if key == "checksums":
            continue
        if isinstance(member, dict | list):
            yield from _view_members(member, f"{path}/{key}")
        elif _points_at_view(path, key):
            yield f"{path}/{key}", member


def _points_at_view(parent_path: str, key: str | int) -> bool:
    if parent_path.startswith("/extras"):
        return key in _VIEWS_IN_EXTRAS
    # In the four tables, everything but the count is a view.
    return parent_path != "" and key != "count"


def _members_checksum(checksums: dict[str, int | None]) -> int:
    """Returns one checksum that ties the JSON pointer of each member to the checksum of its view."""
    lines = "".join(f"{path} {checksum}\n" for path, checksum in sorted(checksums.items()))
    return zlib.crc32(lines.encode(errors="replace"))


def check_members(extension: JsonNode, extras: JsonNode) -> None:
    """Raises FormatError if a member points at another view than it was written with.

    A view can be intact, and still be the wrong one for the member that points at it.
    """
    checksums = _read_view_checksums(extras)
    if not checksums:
        return
    # Other programs may add members and extras of their own, which the checksum does not cover.
    covered = {name: extension[name].value or {} for name in SECTIONS.values()}
    covered["extras"] = {EXTRAS_KEY: extras.value}
    members = dict(_view_members(covered))
    if unused_views := checksums.keys() - members.values():
        raise extension.error(f"has no member that points at view {min(unused_views)} any more")
    actual = _members_checksum({path: checksums.get(view) for path, view in members.items()})
    if extras["membersChecksum"].index(CHECKSUM_LIMIT, default=actual) != actual:
        raise extension.error("has members that point at each other's views")


def _read_view_checksums(extras: JsonNode) -> dict[int, int]:
    """Returns the checksum that was recorded for each buffer view, by the view's index."""
    pairs = (pair.sized(2) for pair in extras["checksums"])
    return {view.index(): checksum.index(CHECKSUM_LIMIT) for view, checksum in pairs}


def check_fingerprint(extras: JsonNode, gltf_mesh: JsonNode, document: Document) -> None:
    """Raises FormatError if the primitives no longer draw what they drew when the extras were written."""
    if not extras["fingerprint"]:
        return
    drawn = (_read_drawn(primitive, document) for primitive in gltf_mesh["primitives"])
    if fingerprint(drawn) != extras["fingerprint"].index(below=CHECKSUM_LIMIT):
        raise FormatError("its triangles were moved, rounded or changed after it was written")


def _read_drawn(primitive: JsonNode, document: Document) -> Drawn:
    positions = document.accessor(primitive["attributes"]["POSITION"])
    indices = read_indices(primitive, document, len(positions))
    return primitive["mode"].index(default=TRIANGLES), positions, indices


def fingerprint(drawn: Iterable[Drawn]) -> int:
    """Returns a hash of the triangles, lines and points that the primitives draw.

    The hash stays the same if vertices are welded or reordered, if triangles are reordered, or if a triangle
    starts from another of its corners.
    """
    total = 0
    for mode, positions, indices in drawn:
        vertex_hashes = _hash_positions(positions)
        size = CORNERS_OF_MODE.get(mode, 1)
        corners = [vertex_hashes.take(indices[start::size]) for start in range(size)]
        element_hashes = sum(corners[index - 1] * (corners[index] ^ HASH_MULTIPLIER) for index in range(size))
        total += int(_mix(np.asarray(element_hashes)).sum(dtype=np.uint32))
    return total % CHECKSUM_LIMIT


def _hash_positions(positions: Array) -> Array:
    # Adding zero turns -0.0 into 0.0.
    bits = (positions.astype(np.float32, copy=False) + np.float32(0)).view(np.uint32)
    hashes = np.zeros(len(positions), np.uint32)
    for coordinates in bits.T:
        hashes = _mix(hashes ^ coordinates)
    return hashes


def _mix(values: Array) -> Array:
    """Scrambles the bits of each 32-bit value."""
    values = values * HASH_MULTIPLIER
    return values ^ (values >> np.uint32(15))


class CheckedViews:
    """A `Document` that refuses any buffer view that does not match its recorded checksum."""

    def __init__(self, extras: JsonNode, document: Document) -> None:
        self._document = document
        self._checksums = _read_view_checksums(extras)
        self._checked: set[int] = set()

    def stored_bytes(self) -> int:
        return self._document.stored_bytes()

    def accessor(self, index: JsonNode) -> Array:
        return self._document.accessor(index)

    def view(self, index: JsonNode) -> memoryview:
        data = self._document.view(index)
        if self._checksums and index.index() not in self._checked:
            if zlib.crc32(data) != self._checksums.get(index.index()):
                raise index.error("is a view that no longer holds what was written")
            self._checked.add(index.index())
        return data
