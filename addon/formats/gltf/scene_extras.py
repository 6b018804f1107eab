"""Reads and writes the `extras` of nodes and of the asset, which describe objects and whole scenes."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...scene.state import ObjectState, SceneState
from ...storage.json_tree import JsonNode, check_version
from ...storage.records import read_record, write_record
from ..common.mesh_extras import EXTRAS_KEY
from ..common.version_1 import upgrade_scene
from .bmesh_encoding.extras import read_link, write_link
from .names import extras_member
from .record import FORMAT_VERSION, MaterialLink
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
    return read_record(NodeExtras, extras_member(node, EXTRAS_KEY))


def write_asset(
    y_up: bool,
    scenes: list[SceneState] | None = None,
    materials: Sequence[MaterialLink] = (),
    fans: Collection[int] = (),
) -> dict[str, Any]:
    """Returns the `extras.polykeep` of the asset. The scenes' datablock tables refer to `materials`.

    `fans` has the checksums of the index buffers that are in fan order. They are here because optimisers
    keep extras and drop extensions.
    """
    members: dict[str, Any] = {"version": FORMAT_VERSION, "upAxis": "Y" if y_up else "Z"}
    if fans:
        members["fans"] = sorted(fans)
    if materials:
        members["materials"] = resolve_references([write_link(link) for link in materials])
    if scenes:
        members["scenes"] = write_record(scenes)
    return members


def read_material_links(asset: JsonNode) -> list[MaterialLink | None]:
    return [read_link(link) for link in extras_member(asset, EXTRAS_KEY)["materials"]]


def read_fan_checksums(asset: JsonNode) -> frozenset[int]:
    """Returns the checksums. A damaged one matches no index buffer, so it needs no error."""
    extras = extras_member(asset, EXTRAS_KEY).value
    fans = extras.get("fans") if isinstance(extras, dict) else None
    if not isinstance(fans, list):
        return frozenset()
    return frozenset(checksum for checksum in fans if isinstance(checksum, int))


def read_scene_states(root: JsonNode, node_extras: Mapping[int, NodeExtras]) -> list[SceneState]:
    """Returns the state of each glTF scene, or none if the file has no states. Raises FormatError.

    In a version 1 file, this also completes `node_extras`.
    """
    extras = extras_member(root["asset"], EXTRAS_KEY)
    if not extras:
        return []
    scenes = list(extras["scenes"])
    check_version(extras["version"], FORMAT_VERSION)
    if extras["version"].index() > 1:
        return [read_record(SceneState, scene) for scene in scenes]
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


def is_from_polykeep(asset: JsonNode) -> bool:
    return bool(extras_member(asset, EXTRAS_KEY))


def is_y_up(asset: JsonNode) -> bool:
    extras = extras_member(asset, EXTRAS_KEY).value
    return not (isinstance(extras, dict) and extras.get("upAxis") == "Z")
