"""Names the shape keys of a mesh that is read from its primitives, as Blender's own importer does."""

from contextlib import suppress

from ...storage.json_tree import FormatError, JsonNode
from .names import extras_member
from .primitives import Primitives

BASIS = "Basis"


def shape_key_names(gltf_mesh: JsonNode, primitives: Primitives, accessors: JsonNode) -> dict[int, str]:
    """Returns a name of its own for each morph target that moves positions, by the target's index."""
    listed = extras_member(gltf_mesh, "targetNames").value
    if not isinstance(listed, list):
        listed = []
    names: dict[int, str] = {}
    taken = {BASIS}
    for target in range(primitives.target_count):
        references = primitives.target_positions(target)
        if not any(references):
            continue
        name = _usable(listed[target]) if target < len(listed) else ""
        if not name and references[0] and accessors:
            name = _usable(accessors.value[references[0].index()].get("name"))
        names[target] = _unused_name(name or f"target_{target}", taken)
        taken.add(names[target])
    return names


def _usable(value: object) -> str:
    """Returns a JSON value as a name, or an empty string if Blender cannot hold it."""
    if value is not None:
        with suppress(FormatError):
            return JsonNode(str(value), "").text()
    return ""


def _unused_name(wanted: str, taken: set[str]) -> str:
    name, number = wanted, 0
    while name in taken:
        number += 1
        name = f"{wanted}.{number:03}"
    return name
