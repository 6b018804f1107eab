"""Converts from the units of a file to those of the scene."""

import math

from ....formats.gltf.scene_extras import NodeExtras
from ....scene.state import SceneState
from ....storage.limits import MAX_FLOAT
from ...access import unit_scale
from ...objects.apply.imported import ApplyOptions
from ...objects.apply.scene_settings import take_units_and_frame_rate
from ..stock.importer import StockImport
from ..stock.protocols import GltfNode

# These modifiers give the same result at any size of mesh.
_SCALE_FREE_MODIFIERS = {"SUBSURF", "ARMATURE"}


def take_scene_units(stock: StockImport, state: SceneState | None) -> None:
    """Gives the open scene the file's units and frame rate, if the user has asked for that."""
    take_units_and_frame_rate(state, ApplyOptions.from_keywords(stock.settings))
    stock.unit_scale = 1 / unit_scale()


def take_unit_scale(stock: StockImport, extras: dict[int, NodeExtras]) -> float:
    """Removes the scenes' Unit Scale nodes and returns their scale, by which the whole import is then scaled.

    Returns 1 and leaves the nodes, unless all scenes have the same unit and their nodes are as we wrote them.
    """
    scenes_by_root = {
        scene.nodes[0]: scene for scene in stock.scenes if scene.nodes and len(scene.nodes) == 1
    }
    roots = set(scenes_by_root)
    scales = {extras[root].unit_scale if root in extras else None for root in roots}
    scale = scales.pop() if len(scales) == 1 else None
    are_last_nodes = roots == set(range(len(stock.nodes) - len(roots), len(stock.nodes)))
    cover_all_scenes = len(roots) == sum(bool(scene.nodes) for scene in stock.scenes)
    if not (scale and scale > 1 / MAX_FLOAT and are_last_nodes and cover_all_scenes):
        return 1.0
    if not all(_has_scale(stock.nodes[root], scale) for root in roots):
        return 1.0
    for root, scene in scenes_by_root.items():
        scene.nodes = [child for child in stock.nodes[root].children or () if child not in roots]
    stock.remove_last_nodes(roots)
    return scale


def _has_scale(node: GltfNode, scale: float) -> bool:
    if not node.scale:
        return False
    return all(math.isclose(factor, scale) for factor in node.scale)


def has_lengths(extras: NodeExtras) -> bool:
    """Tells whether a node or one of its instances has a cage, or settings that may be lengths."""
    sized_modifiers = {modifier.type for modifier in extras.modifiers} - _SCALE_FREE_MODIFIERS
    has_own = sized_modifiers or extras.cage or extras.instancing or extras.record.source is not None
    return bool(has_own or any(map(has_lengths, extras.instances)))
