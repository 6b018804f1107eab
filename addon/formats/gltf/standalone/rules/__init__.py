"""The rules of core glTF that an import can do without. Only validation checks them."""

from collections.abc import Callable, Iterator

from .....storage.faults import Faults
from .....storage.json_tree import BrokenRule, JsonNode
from ..document import FileDocument
from . import animations, buffers, images, meshes, nodes
from .uses import use_faults
from .values import value_faults

__all__ = ["data_faults", "value_faults"]

_CHECKS: dict[str, Callable[[FileDocument, JsonNode], Iterator[BrokenRule]]] = {
    "buffers": buffers.buffer_faults,
    "bufferViews": buffers.view_faults,
    "accessors": buffers.accessor_faults,
    "images": images.image_faults,
    "meshes": meshes.mesh_faults,
    "nodes": nodes.node_faults,
    "scenes": nodes.scene_faults,
    "skins": nodes.skin_faults,
    "cameras": nodes.camera_faults,
    "animations": animations.animation_faults,
}


def data_faults(document: FileDocument, faults: Faults) -> list[BrokenRule]:
    """Returns the broken rules of the items in which `faults` has found nothing yet.

    They are returned instead of added, so that none of them marks an item as broken and hides another.
    """
    broken_rules: list[BrokenRule] = []
    with faults.collecting():
        broken_rules += buffers.chunk_faults(document)
    for table, check in _CHECKS.items():
        for item in document.intact_items(table):
            with faults.collecting():
                broken_rules += check(document, item)
    with faults.collecting():
        broken_rules += use_faults(document)
    return broken_rules
