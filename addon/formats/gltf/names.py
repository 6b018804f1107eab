"""The extensions' names, and those that Blender's own add-on gives to what core glTF only numbers."""

from ...storage.json_tree import JsonNode

EXT_BMESH_ENCODING = "EXT_bmesh_encoding"
FB_NGON_ENCODING = "FB_ngon_encoding"
# Later drafts renamed the extension.
BMESH_EXTENSIONS = (EXT_BMESH_ENCODING, "EXT_mesh_bmesh", "VSEKAI_mesh_bmesh")
EXT_MESH_POLYGON = "EXT_mesh_polygon"
_FAN_EXTENSIONS = frozenset({*BMESH_EXTENSIONS, FB_NGON_ENCODING})
TOPOLOGY_EXTENSIONS = _FAN_EXTENSIONS | {EXT_MESH_POLYGON}
TM_BREP_FACES = "TM_brep_faces"
KITTYCAD_BREP = "KITTYCAD_boundary_representation"
CAD_EXTENSIONS = frozenset({TM_BREP_FACES, KITTYCAD_BREP})

_LAYER_NAMES = {"TEXCOORD": "UVMap", "COLOR": "Color"}


def declares_topology(item: JsonNode) -> bool:
    """For a mesh or a primitive. Every extension but EXT_mesh_polygon promises fans, if nothing more."""
    return not _FAN_EXTENSIONS.isdisjoint(item["extensions"].members())


def default_layer_name(semantic: str, number: int) -> str:
    return _LAYER_NAMES[semantic] + (f".{number:03}" if number else "")


def target_names(gltf_mesh: JsonNode) -> list[str]:
    return [name.text() for name in extras_member(gltf_mesh, "targetNames")]


def extras_member(item: JsonNode, key: str) -> JsonNode:
    """`extras` may be any JSON value, so one that is no object is not an error."""
    extras = item["extras"]
    return extras[key] if isinstance(extras.value, dict) else JsonNode(None, f"{extras.path}/{key}")
