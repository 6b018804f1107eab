"""Reads the names and extras of items."""

from ...storage.json_tree import JsonNode
from ..common.mesh_extras import EXTRAS_KEY
from .source import Source
from .target import FORBIDDEN_IN_NAMES

_NAMED_TABLES = ("nodes", "meshes", "materials", "textures", "lights", "files")


def own_extras(item: JsonNode) -> JsonNode:
    return item["extras"][EXTRAS_KEY]


def true_name(item: JsonNode, default: str) -> str:
    return own_extras(item)["name"].text("") or item["name"].text("") or default


def check_names(source: Source) -> None:
    """Items are found by index, so a name that breaks the rules is still of use."""
    seen = set()
    for item in (item for table in _NAMED_TABLES for item in source.table(table)):
        name = item["name"].text("")
        if FORBIDDEN_IN_NAMES.search(name):
            source.repaired(item["name"], "must not hold a full stop or another reserved character")
        if name and name in seen:
            source.repaired(item["name"], "must be unique in the file")
        seen.add(name)
