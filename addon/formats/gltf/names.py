"""Names for what core glTF only numbers, following Blender's own add-on."""

from ..json_tree import JsonNode

_LAYER_NAMES = {"TEXCOORD": "UVMap", "COLOR": "Color"}


def default_layer_name(semantic: str, number: int) -> str:
    return _LAYER_NAMES[semantic] + (f".{number:03}" if number else "")


def target_names(gltf_mesh: JsonNode) -> list[str]:
    return [name.text() for name in extras_member(gltf_mesh, "targetNames")]


def extras_member(owner: JsonNode, key: str) -> JsonNode:
    """`extras` may be any JSON value, so one that is no object is not an error."""
    extras = owner["extras"]
    return extras[key] if isinstance(extras.value, dict) else JsonNode(None, f"{extras.path}/{key}")
