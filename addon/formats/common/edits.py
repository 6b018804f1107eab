"""Tells whether another program has moved, animated or skinned an object since it was exported.

The node of each object that has a source holds checksums of what the file shows viewers of that object.
docs/scene-format.md defines them.
"""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.state import ObjectState
from ...storage.json_tree import FormatError, JsonNode
from ...storage.records import read_record, write_record

CHECKSUMS_KEY = "checksums"
_LIMIT = 2**31
# The numbers of a matrix are summed with these factors, so that no likely change cancels out.
_FACTORS = np.sqrt([[2, 3, 5, 7], [11, 13, 17, 19], [23, 29, 31, 37]]) / 10
# A program that only saves the file may round its numbers, and drop those that are nearly glTF's defaults.
_ROUNDING, _NEAR_DEFAULT = 2e-6, 5e-5


@dataclass(eq=False)
class FileNode:
    """What a format's node shows viewers. A checksum is None if its data cannot be read."""

    name: str
    parent: "FileNode | None"
    # Most nodes of a large scene are instances, whose matrices are never needed.
    read_matrix: Callable[[], Array]
    # A node has the state of one object, or of each of its GPU instances. A bone or a helper has none.
    states: Sequence[ObjectState]
    animation: int | None = 0
    skin: int | None = 0
    weights: int | None = 0
    # This is a bone of the skin that deforms the node's mesh, or that bone's armature.
    skinned_by: "FileNode | None" = None


@dataclass
class Checksums:
    """The checksums of one object, which include its bones and the helper nodes above it."""

    # This tells the object from the others, whatever their names and their order.
    number: int = 0
    # The object is listed under "", and each bone under its name. A place is a checksum of the parent, and
    # then a sum of the translation and a sum of the rest of the matrix.
    places: dict[str, Annotated[list[float], 3]] = field(default_factory=dict)
    animation: int | None = None
    skin: int | None = None
    weights: int | None = None


def checksum(*parts: str | int | Array) -> int:
    """Returns the CRC-32 of text, numbers and arrays, without its highest bit. Arrays count as f32."""
    crc = 0
    for part in parts:
        if isinstance(part, np.ndarray):
            # Adding zero turns -0.0 into 0.0.
            crc = zlib.crc32((part.astype("<f4") + np.float32(0)).astype("<f4").tobytes(), crc)
        else:
            crc = zlib.crc32(f"{part}\n".encode(errors="replace"), crc)
    return crc % _LIMIT


def combined(*checksums: int | None) -> int | None:
    """Returns one checksum that does not depend on the order of these, or None if one of them is None."""
    known = [value for value in checksums if value is not None]
    return sum(known) % _LIMIT if len(known) == len(checksums) else None


def write_checksums(nodes: list[FileNode]) -> dict[FileNode, dict[str, Any]]:
    """Returns the JSON for each node whose object has a source. Parents must come before their children."""
    objects = [node for node in nodes if any(state.record.source is not None for state in node.states)]
    survey = _Survey(nodes, {node: number for number, node in enumerate(objects, start=1)})
    return {node: write_record(checksums) for node, checksums in survey.checksums.items()}


def mark_edits(extras_by_node: dict[FileNode, JsonNode]) -> set[FileNode]:
    """Sets `is_edited` in the states of the changed objects, and returns the nodes that have other weights.

    `extras_by_node` has the `extras.polykeep` of every node, with parents before their children.
    """
    stored = {
        node: _read_checksums(extras[CHECKSUMS_KEY])
        for node, extras in extras_by_node.items()
        if node.states and extras[CHECKSUMS_KEY]
    }
    survey = _Survey(list(extras_by_node), {node: checksums.number for node, checksums in stored.items()})
    edited: set[FileNode | None] = set()
    reweighted = set()
    for node, old in stored.items():
        new = survey.checksums[node]
        if _differ(old.animation, new.animation) or not _has_same_places(old, new, survey.sizes[node]):
            edited.add(node)
        if _differ(old.skin, new.skin):
            edited |= {node, survey.owner_of(node.skinned_by)}
        if _differ(old.weights, new.weights):
            reweighted.add(node)
    # A skinned mesh must fit the armature that the importer builds from the edited file.
    edited.discard(None)
    edited |= {node for node in stored if survey.owner_of(node.skinned_by) in edited}
    for node in stored:
        for state in node.states:
            state.is_edited = node in edited or node in reweighted
            if node in reweighted:
                _drop_cage(state)
    return reweighted


@dataclass(frozen=True)
class _Anchor:
    """The nearest object or bone at or above a node, and the way from there through any other nodes."""

    owner: FileNode | None = None
    bone: str = ""
    matrix: Array = field(default_factory=lambda: np.eye(4))
    animation: int | None = 0


class _Survey:
    """Works out the checksums of the nodes that have numbers."""

    def __init__(self, nodes: list[FileNode], numbers: dict[FileNode, int]) -> None:
        self.checksums: dict[FileNode, Checksums] = {}
        # These are the largest numbers in the translation and in the rest of each place's matrix.
        self.sizes: dict[FileNode, dict[str, Array]] = {}
        self._numbers = numbers
        self._anchors: dict[FileNode | None, _Anchor] = {None: _Anchor()}
        referred_to = {other for node in nodes for other in (node.parent, node.skinned_by)}
        with np.errstate(all="ignore"):
            for node in nodes:
                if node in numbers or node in referred_to or not node.states:
                    self._anchors[node] = self._add(node, self._anchors[node.parent])

    def owner_of(self, node: FileNode | None) -> FileNode | None:
        """Returns the node of the object that a bone or a helper is below."""
        return self._anchors[node].owner if node in self._anchors else None

    def _add(self, node: FileNode, above: _Anchor) -> _Anchor:
        matrix, animation = above.matrix @ node.read_matrix(), combined(above.animation, node.animation)
        if node in self._numbers:
            owner, bone = node, ""
            self.checksums[node] = Checksums(self._numbers[node], {}, 0, node.skin, node.weights)
            self.sizes[node] = {}
        elif above.owner and not node.states and node.name in above.owner.states[0].bones:
            owner, bone = above.owner, node.name
        else:
            return _Anchor(above.owner, above.bone, matrix, animation)
        checksums = self.checksums[owner]
        parent = checksum(self._numbers[above.owner] if above.owner else 0, above.bone)
        terms = np.nan_to_num(matrix[:3] * _FACTORS)
        sums = np.clip([terms[:, 3].sum(), terms[:, :3].sum()], -1e38, 1e38)
        checksums.places[bone] = [parent, *(float(f"{value:.8g}") for value in sums)]
        self.sizes[owner][bone] = np.array([np.abs(terms[:, 3]).sum(), np.abs(terms[:, :3]).sum()])
        if animation != 0:
            own = None if animation is None else checksum(bone, animation)
            checksums.animation = combined(checksums.animation, own)
        return _Anchor(owner, bone)


def _read_checksums(member: JsonNode) -> Checksums:
    """Damaged checksums match nothing, since they cannot show that the source still holds."""
    try:
        return read_record(Checksums, member)
    except FormatError:
        return Checksums()


def _differ(old: int | None, new: int | None) -> bool:
    return old is not None and new is not None and old != new


def _has_same_places(old: Checksums, new: Checksums, sizes: dict[str, Array]) -> bool:
    if old.places.keys() != new.places.keys():
        return False
    for name, (parent, *sums) in old.places.items():
        translation_size, basis_size = sizes[name]
        allowed = [_NEAR_DEFAULT + _ROUNDING * translation_size, _NEAR_DEFAULT * basis_size]
        new_parent, *new_sums = new.places[name]
        if parent != new_parent or not (np.abs(np.subtract(sums, new_sums)) <= allowed).all():
            return False
    return True


def _drop_cage(state: ObjectState) -> None:
    """A cage has the old weights, so the finished mesh stays, with the modifiers that it lacks."""
    skin = state.skin()
    state.modifiers = state.unapplied_modifiers()
    state.skin_modifier = next((at for at, item in enumerate(state.modifiers) if item is skin), None)
    state.cage = None
