"""What belongs to an object or to the whole file, and so lives in `extras` outside the extension."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...scene.state import ObjectState, SceneState
from ...storage.json_tree import JsonNode
from ...storage.records import read_record, write_record
from ..common.mesh_extras import EXTRAS_KEY
from .bmesh_encoding.extras import read_link, write_link
from .names import extras_member
from .record import FORMAT_VERSION, MaterialLink
from .storage import resolved


@dataclass
class NodeExtras(ObjectState):
    """A node's `extras.polykeep`."""

    # The slots whose material is linked to the object instead of the mesh.
    object_slots: list[int] = field(default_factory=list)
    # The extension object of a mesh that no primitive draws, such as one with no vertices.
    empty_mesh: dict[str, Any] | None = None
    # The node is no object. It only helps to place its children.
    is_helper: bool = False
    # The node is no object. Its scale turns the units of its scene into metres.
    unit_scale: float | None = None
    # The objects that the node's GPU instances stand for, each with its name.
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
    """The asset's `extras.polykeep`. `materials` are those that cages and node groups use.

    `fans` has the checksums of the index buffers in fan order. Optimisers keep extras, and drop extensions.
    """
    members: dict[str, Any] = {"version": FORMAT_VERSION, "upAxis": "Y" if y_up else "Z"}
    if fans:
        members["fans"] = sorted(fans)
    if materials:
        members["materials"] = resolved([write_link(each) for each in materials])
    return members | ({"scenes": write_record(scenes)} if scenes else {})


def read_material_links(asset: JsonNode) -> list[MaterialLink]:
    return list(filter(None, map(read_link, extras_member(asset, EXTRAS_KEY)["materials"])))


def read_fan_checksums(asset: JsonNode) -> frozenset[int]:
    """Anything else in their place matches no index buffer, and so needs no error."""
    extras = extras_member(asset, EXTRAS_KEY).value
    fans = extras.get("fans") if isinstance(extras, dict) else None
    return (
        frozenset(each for each in fans if isinstance(each, int)) if isinstance(fans, list) else frozenset()
    )


def read_scene_states(asset: JsonNode) -> list[SceneState]:
    """For each glTF scene; none in a file that has no states."""
    return [read_record(SceneState, each) for each in extras_member(asset, EXTRAS_KEY)["scenes"]]


def is_from_polykeep(asset: JsonNode) -> bool:
    return bool(extras_member(asset, EXTRAS_KEY))


def is_y_up(asset: JsonNode) -> bool:
    extras = extras_member(asset, EXTRAS_KEY).value
    return not (isinstance(extras, dict) and extras.get("upAxis") == "Z")
