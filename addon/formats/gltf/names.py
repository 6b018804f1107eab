"""The names of the glTF extensions that Polykeep reads, and of the layers that core glTF only numbers."""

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


def declares_fans(item: JsonNode) -> bool:
    """Tells whether a mesh or primitive promises fans. Every topology extension but EXT_mesh_polygon does."""
    return not _FAN_EXTENSIONS.isdisjoint(item["extensions"].members())


def default_layer_name(semantic: str, number: int) -> str:
    """Returns the name that Blender's own importer gives a layer, such as "UVMap.001" for TEXCOORD_1."""
    name = _LAYER_NAMES[semantic]
    return f"{name}.{number:03}" if number else name


def target_names(gltf_mesh: JsonNode) -> list[str]:
    """Returns the names of the mesh's morph targets."""
    return [name.text() for name in extras_member(gltf_mesh, "targetNames")]


def extras_member(item: JsonNode, key: str) -> JsonNode:
    """Returns `item.extras[key]`. glTF lets `extras` be any value; one that is no object has no members."""
    extras = item["extras"]
    return extras[key] if isinstance(extras.value, dict) else JsonNode(None, f"{extras.path}/{key}")
