"""Finds which items of a glTF file its nodes, skins and animations use, even if its JSON has faults.

An item is an entry of a top-level array, or a sampler of an animation. It is named by its JSON path.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from ..common.mesh_extras import EXTRAS_KEY
from .names import CAD_EXTENSIONS, TOPOLOGY_EXTENSIONS
from .structure import TABLES, Rule

# Blender's importer reads every item of these tables.
_ALWAYS_USED = ("nodes", "scenes", "skins", "animations")
# The table that a member of this name refers to, inside any extension.
_TABLE_OF_KEY = {
    "source": "images",
    "material": "materials",
    "bufferView": "bufferViews",
    "buffer": "buffers",
}
# Any integer under these keys may be an index into any of these tables.
_OWN_KEYS = {EXTRAS_KEY, *TOPOLOGY_EXTENSIONS, *CAD_EXTENSIONS}
_OWN_TABLES = ("accessors", "bufferViews", "images", "materials", "meshes")


class Usage:
    """Holds the references between the items of a file's JSON."""

    def __init__(self, root: dict[str, Any]) -> None:
        self._references: dict[str, set[str]] = defaultdict(set)
        self._references[""].update(_extension_references([root.get("asset"), root.get("extensions")]))
        for table, rule in TABLES.items():
            for index, item in enumerate(_as_list(root.get(table))):
                path = f"/{table}/{index}"
                if table in _ALWAYS_USED:
                    self._references[""].add(path)
                if table == "animations":
                    self._add_animation(path, _as_dict(item))
                else:
                    self._references[path].update(_core_references(item, rule), _extension_references(item))
        self._users: dict[str, set[str]] = defaultdict(set)
        for path, references in self._references.items():
            for reference in references:
                self._users[reference].add(path)
        self.used = _reached("", self._references)

    def with_users(self, path: str) -> set[str]:
        """Returns the item and, recursively, the items that refer to it."""
        return _reached(path, self._users)

    def _add_animation(self, path: str, animation: dict[str, Any]) -> None:
        for channel in map(_as_dict, _as_list(animation.get("channels"))):
            target = _as_dict(channel.get("target"))
            if target.get("node") is not None or target.get("extensions"):
                self._references[path].add(f"{path}/samplers/{channel.get('sampler')}")
        for index, sampler in enumerate(map(_as_dict, _as_list(animation.get("samplers")))):
            accessors = (f"/accessors/{sampler.get(key)}" for key in ("input", "output"))
            self._references[f"{path}/samplers/{index}"].update(accessors)


def is_read(key: str, is_target: bool) -> bool:
    """Tells whether an import reads an attribute of a primitive, or of one of its morph targets."""
    return key == "POSITION" if is_target else key != "TANGENT"


def _reached(start: str, links: dict[str, set[str]]) -> set[str]:
    reached, pending = {start}, [start]
    while pending:
        found = links.get(pending.pop(), set()) - reached
        reached |= found
        pending += found
    return reached


def _core_references(value: Any, rule: Rule, parent_key: str = "") -> Iterator[str]:
    """Yields the items that a value refers to by the rules of core glTF."""
    if isinstance(rule, str):
        yield f"/{rule}/{value}"
    elif isinstance(rule, list):
        for item in _as_list(value):
            yield from _core_references(item, rule[0], parent_key)
    elif isinstance(rule, dict):
        for key, member in _as_dict(value).items():
            if "*" in rule:
                if is_read(key, is_target=parent_key == "targets"):
                    yield from _core_references(member, rule["*"])
            elif member_rule := rule.get(key) or rule.get(f"!{key}"):
                yield from _core_references(member, member_rule, key)


def _extension_references(value: Any) -> Iterator[str]:
    """Yields the items that a value may refer to through extensions, or through Polykeep's extras."""
    for item in _as_list(value):
        yield from _extension_references(item)
    for key, member in _as_dict(value).items():
        if key in _OWN_KEYS:
            yield from (f"/{table}/{index}" for index in set(_integers(member)) for table in _OWN_TABLES)
        elif key == "EXT_mesh_gpu_instancing":
            yield from (f"/accessors/{index}" for index in _integers(member))
        elif key in _TABLE_OF_KEY and type(member) is int:
            yield f"/{_TABLE_OF_KEY[key]}/{member}"
        else:
            if key.endswith("Texture"):
                yield f"/textures/{_as_dict(member).get('index')}"
            yield from _extension_references(member)


def _integers(value: Any) -> Iterator[int]:
    if type(value) is int:
        yield value
    members: Iterable[Any] = value.values() if type(value) is dict else _as_list(value)
    for member in members:
        yield from _integers(member)


def _as_list(value: Any) -> list[Any]:
    return value if type(value) is list else []


def _as_dict(value: Any) -> dict[str, Any]:
    return value if type(value) is dict else {}
