"""Reads the names and extras of a file's nodes, meshes, materials and other items."""

from ...storage.json_tree import JsonNode
from ..common.mesh_extras import EXTRAS_KEY
from .source import Source
from .target import FORBIDDEN_IN_NAMES

_NAMED_TABLES = ("nodes", "meshes", "materials", "textures", "lights", "files")


def polykeep_extras(item: JsonNode) -> JsonNode:
    """Returns the item's `extras.polykeep`, which may be absent."""
    return item["extras"][EXTRAS_KEY]


def original_name(item: JsonNode, default: str) -> str:
    """Returns the name that the item had before the export made it legal, or else its G4MF name."""
    return polykeep_extras(item)["name"].text("") or item["name"].text("") or default


def check_names(source: Source) -> None:
    """Warns of illegal and repeated names. They are still usable, because items are found by index."""
    seen = set()
    for table in _NAMED_TABLES:
        for item in source.table(table):
            node = item["name"]
            name = node.text("")
            if FORBIDDEN_IN_NAMES.search(name):
                source.note_broken_rule(node, "must not hold a full stop or another reserved character")
            if name and name in seen:
                source.note_broken_rule(node, "must be unique in the file")
            seen.add(name)
