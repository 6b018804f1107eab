"""Lets an import go on after a fault in a part of the file that it does not need.

The faulty part is taken out of the parsed JSON, so that no later step meets it. A warning names it.
"""

import re
from copy import deepcopy
from functools import cached_property
from typing import Any

from ...scene.losses import Losses
from ...storage.json_tree import BrokenRule, FormatError, JsonNode
from .data_check import data_checks
from .losses import GltfLoss
from .storage import Document
from .structure import structure_faults
from .usage import Usage, is_read

# What replaces a faulty item of each kind, so that the other items keep their indices.
_BLANKS: dict[str, dict[str, Any]] = {
    "accessors": {"componentType": 5126, "count": 0, "type": "SCALAR"},
    "buffers": {"byteLength": 0},
    "bufferViews": {"buffer": 0, "byteLength": 0},
    "cameras": {"type": "perspective", "perspective": {"yfov": 1, "znear": 1}},
    "images": {},
    "materials": {},
    "meshes": {"primitives": []},
    "samplers": {},
    "textures": {},
}
_BLANK_ANIMATION_SAMPLER = {"input": 0, "output": 0}
_ITEM = re.compile(rf"/animations/\d+/samplers/\d+|/({'|'.join(_BLANKS)})/\d+")
# These members are only hints, or have defaults that Blender's importer takes for any odd value.
_HINT = re.compile(
    r"/accessors/\d+/(min|max)|/bufferViews/\d+/target|/skins/\d+/skeleton|/asset/(copyright|generator)"
    r"|/samplers/\d+/(magFilter|minFilter|wrapS|wrapT)|/cameras/\d+/perspective/aspectRatio"
    r"|/materials/\d+(/pbrMetallicRoughness)?/\w+Texture/texCoord"
)
_NODE_SKIN = re.compile(r"/nodes/\d+/skin")
_ATTRIBUTE = re.compile(
    r"/meshes/(?P<mesh>\d+)/primitives/\d+/(attributes|(?P<target>targets/\d+))/(?P<key>\w+)"
)


class CheckedJson:
    """A file's JSON, which has no fault in a part that the import needs. `losses` names its other faults."""

    def __init__(self, root: JsonNode, losses: Losses) -> None:
        """Checks the JSON, and raises the first fault that refuses the file."""
        self.root = root
        self.losses = losses
        self._blanked: set[str] = set()
        self._check_structure()

    @cached_property
    def _usage(self) -> Usage:
        return Usage(self.root.value)

    def _check_structure(self) -> None:
        # A fault hides others from the checker, so it runs again until it finds no new one.
        while faults := [fault for fault in structure_faults(self.root) if not self._is_blank(fault.path)]:
            for fault in faults:
                self._ignore_or_raise(fault, fault.path)

    def check_data(self, document: Document) -> None:
        """Raises FormatError at the first fault in the binary data that the import needs.

        Buffer views that only an extension uses are left to the reader of that extension.
        """
        for item, check in data_checks(self.root, document):
            # An item is checked again after it has lost a needless member.
            while not self._is_blank(item.path):
                try:
                    check(item)
                    break
                except FormatError as fault:
                    self._ignore_or_raise(fault, item.path)

    def _is_blank(self, path: str) -> bool:
        """Tells whether a JSON path is in an item that has been replaced."""
        item = _ITEM.match(path)
        return item is not None and item[0] in self._blanked

    def _ignore_or_raise(self, fault: FormatError, path: str) -> None:
        """Removes the part with a fault, or raises the fault. `path` is in the item under check."""
        if self._is_blank(path):
            return
        item = _ITEM.match(path)
        if isinstance(fault, BrokenRule) and (member := self._needless_member(fault.path)):
            holder, key = self._locate(member)
            holder.pop(key, None)
        elif item and item[0] not in self._usage.used:
            for unused in self._usage.with_users(item[0]):
                self._blank(unused)
        else:
            raise fault
        self.losses.add(GltfLoss.GLTF_UNUSED_FAULTS, str(fault))

    def _needless_member(self, path: str) -> str | None:
        """Returns the path of the member with this fault, if the import can do without that member."""
        if hint := _HINT.match(path):
            return hint[0]
        if _NODE_SKIN.fullmatch(path) and self._locate(path)[0].get("mesh") is None:
            return path
        attribute = _ATTRIBUTE.fullmatch(path)
        if attribute is None:
            return None
        if (
            attribute["key"].startswith(("JOINTS_", "WEIGHTS_"))
            and int(attribute["mesh"]) not in self._skinned_meshes
        ):
            return path
        return None if is_read(attribute["key"], bool(attribute["target"])) else path

    @cached_property
    def _skinned_meshes(self) -> list[object]:
        return [node["mesh"].value for node in self.root["nodes"] if node["skin"]]

    def _blank(self, path: str) -> None:
        table = path.split("/")[1]
        items, index = self._locate(path)
        items[int(index)] = deepcopy(_BLANK_ANIMATION_SAMPLER if table == "animations" else _BLANKS[table])
        self._blanked.add(path)

    def _locate(self, path: str) -> tuple[Any, str]:
        """Returns the object or the array that holds the value at a path, and the last step of the path."""
        *steps, last = path.split("/")[1:]
        holder = self.root.value
        for step in steps:
            holder = holder[int(step) if isinstance(holder, list) else step]
        return holder, last
