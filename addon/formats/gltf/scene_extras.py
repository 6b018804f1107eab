"""What belongs to an object or to the whole file, and so lives in `extras` outside the extension."""

from dataclasses import dataclass, field
from typing import Any

from ...scene.state import Modifier, read_modifiers, write_modifiers
from ...storage.json_tree import JsonNode
from ..mesh_extras import EXTRAS_KEY
from .names import extras_member
from .record import FORMAT_VERSION


@dataclass
class ObjectRecord:
    # The modifiers that were not applied, in the order of the stack.
    modifiers: list[Modifier] = field(default_factory=list)
    # The slots whose material is linked to the object instead of the mesh.
    object_slots: list[int] = field(default_factory=list)
    # The extension object of a mesh with no vertices, for which glTF has no primitive.
    empty_mesh: dict[str, Any] | None = None


def write_object(record: ObjectRecord) -> dict[str, Any]:
    """The node's `extras.polykeep`; empty if there is nothing to say."""
    members = {
        "modifiers": write_modifiers(record.modifiers),
        "objectSlots": record.object_slots,
        "emptyMesh": record.empty_mesh,
    }
    return {key: value for key, value in members.items() if value}


def read_object(node: JsonNode) -> ObjectRecord:
    extras = extras_member(node, EXTRAS_KEY)
    return ObjectRecord(
        modifiers=read_modifiers(extras["modifiers"]),
        object_slots=[slot.index() for slot in extras["objectSlots"]],
        empty_mesh={key: member.value for key, member in extras["emptyMesh"].members().items()} or None,
    )


def write_asset(y_up: bool) -> dict[str, Any]:
    """The asset's `extras.polykeep`."""
    return {"version": FORMAT_VERSION, "upAxis": "Y" if y_up else "Z"}


def is_from_polykeep(asset: JsonNode) -> bool:
    return bool(extras_member(asset, EXTRAS_KEY))


def is_y_up(asset: JsonNode) -> bool:
    extras = extras_member(asset, EXTRAS_KEY).value
    return not (isinstance(extras, dict) and extras.get("upAxis") == "Z")
