"""Reads and writes the `extras` of nodes and of the file, which describe objects and whole scenes."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...scene.state import ObjectState, SceneState
from ...storage.json_tree import JsonNode, check_version
from ...storage.records import read_record, write_record
from ..common.mesh_extras import EXTRAS_KEY
from ..common.packed_states import INNER_KEY, unpack
from ..common.state_extras import STATE_VERSION, read_object_state
from ..common.version_1 import upgrade_scene
from .bmesh_encoding.extras import read_link, write_link
from .names import EXT_BMESH_ENCODING, extras_member
from .record import MaterialLink
from .storage import resolve_references


@dataclass
class NodeExtras(ObjectState):
    """The `extras.polykeep` of a node."""

    # These are the slots whose material is linked to the object instead of the mesh.
    object_slots: list[int] = field(default_factory=list)
    # This is the extension object of a mesh that no primitive draws, such as one with no vertices.
    empty_mesh: dict[str, Any] | None = None
    # A helper node is not an object. It only helps to place its children.
    is_helper: bool = False
    # A node with a unit scale is not an object. Its scale turns the units of its scene into metres.
    unit_scale: float | None = None
    # These are the objects that the node's GPU instances stand for. Each has its name.
    instances: "list[NodeExtras]" = field(default_factory=list)
    name: str = ""


def read_node_extras(node: JsonNode) -> NodeExtras:
    return read_object_state(NodeExtras, extras_member(node, EXTRAS_KEY))


def write_asset_extras(y_up: bool) -> dict[str, Any]:
    """Returns the `extras.polykeep` of the asset, by which release 0.2.0 knows the file as its own."""
    return {"version": STATE_VERSION, "upAxis": "Y" if y_up else "Z"}


def write_file_extras(
    y_up: bool,
    scenes: list[SceneState] | None = None,
    materials: Sequence[MaterialLink] = (),
    fans: Collection[int] = (),
) -> dict[str, Any]:
    """Returns the `extras.polykeep` of the file's root. The scenes' datablock tables refer to `materials`.

    Version 1 had all this on the asset, which pygltflib replaces when it saves a file.
    `fans` has the checksums of the index buffers that are in fan order. They are here because optimisers
    keep extras and drop extensions.
    """
    members = write_asset_extras(y_up)
    if fans:
        members["fans"] = sorted(fans)
    if scenes:
        members[INNER_KEY] = {"scenes": write_record(scenes)}
        if materials:
            members[INNER_KEY]["materials"] = resolve_references([write_link(link) for link in materials])
    return members


def _file_extras(root: JsonNode) -> JsonNode:
    return extras_member(root, EXTRAS_KEY) or extras_member(root["asset"], EXTRAS_KEY)


def read_material_links(root: JsonNode) -> list[MaterialLink | None]:
    extras = _file_extras(root)
    unpack(extras)
    return [read_link(link) for link in (extras[INNER_KEY] or extras)["materials"]]


def read_fan_checksums(root: JsonNode) -> frozenset[int]:
    """Returns the checksums. A damaged one matches no index buffer, so it needs no error."""
    extras = _file_extras(root).value
    fans = extras.get("fans") if isinstance(extras, dict) else None
    if not isinstance(fans, list):
        return frozenset()
    return frozenset(checksum for checksum in fans if isinstance(checksum, int))


def read_scene_states(root: JsonNode, node_extras: Mapping[int, NodeExtras]) -> list[SceneState]:
    """Returns the state of each glTF scene, or none if the file has no states. Raises FormatError.

    In a version 1 file, this also completes `node_extras`.
    """
    extras = _file_extras(root)
    if extras:
        check_version(extras["version"], STATE_VERSION)
        is_version_1 = extras["version"].index() < 2
    else:
        is_version_1 = bool(node_extras) and not _has_object_states(root)
    if not is_version_1:
        unpack(extras)
        return [read_record(SceneState, scene) for scene in extras[INNER_KEY]["scenes"]]
    scenes = list(extras["scenes"])
    nodes = list(root["nodes"])
    states = []
    for number, gltf_scene in enumerate(root["scenes"]):
        objects: list[tuple[JsonNode, ObjectState]] = []
        for index in _descendants(gltf_scene, nodes):
            if index in node_extras:
                own = extras_member(nodes[index], EXTRAS_KEY)
                objects.append((own, node_extras[index]))
                objects += zip(own["instances"], node_extras[index].instances, strict=True)
        # The first release stored modifiers, but no scenes.
        scene = scenes[number] if number < len(scenes) else JsonNode(None, extras.path)
        states.append(upgrade_scene(scene, objects))
    return states[: len(scenes)]


def _descendants(gltf_scene: JsonNode, nodes: list[JsonNode]) -> Iterator[int]:
    """Yields the indices of a scene's nodes. The file's structure was checked, so it has no cycles."""
    pending = list(gltf_scene["nodes"])
    for reference in pending:  # The list grows as it is walked.
        index = reference.index(below=len(nodes))
        pending += nodes[index]["children"]
        yield index


def is_from_polykeep(root: JsonNode) -> bool:
    """Tells whether Polykeep wrote the file, even if another program has since removed some of its marks."""
    if _file_extras(root) or _has_object_states(root):
        return True
    return any(map(_has_mesh_extras, root["meshes"]))


def lacks_states(root: JsonNode) -> bool:
    """Tells whether a file of Polykeep's has lost the state of its scenes, or that of all its objects."""
    extras = _file_extras(root).value
    if not isinstance(extras, dict):
        return any(extras_member(node, EXTRAS_KEY) for node in root["nodes"])
    if INNER_KEY not in extras:
        return not extras_member(root, EXTRAS_KEY) and _has_object_states(root)
    nodes = list(root["nodes"])
    return any(node["mesh"] for node in nodes) and not any(extras_member(node, EXTRAS_KEY) for node in nodes)


def _has_object_states(root: JsonNode) -> bool:
    """Tells whether any node has a state of version 2."""
    values = (extras_member(node, EXTRAS_KEY).value for node in root["nodes"])
    return any(isinstance(value, dict) and INNER_KEY in value for value in values)


def _has_mesh_extras(mesh: JsonNode) -> bool:
    """Tells whether a mesh has Polykeep's own extras, on a primitive or on its extension."""
    for primitive in mesh["primitives"]:
        holders = (primitive, primitive["extensions"][EXT_BMESH_ENCODING])
        if any(extras_member(holder, EXTRAS_KEY) for holder in holders):
            return True
    return False


def is_y_up(root: JsonNode) -> bool:
    extras = _file_extras(root).value
    return not (isinstance(extras, dict) and extras.get("upAxis") == "Z")
