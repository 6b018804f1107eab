"""Adds the further nodes that glTF needs for shears, skins, GPU instances and units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.scene_extras import NodeExtras
from ....scene.losses import Losses
from ....scene.transforms import Trs
from ..stock.document import Accessors, new_node, set_transform

GPU_INSTANCING = "EXT_mesh_gpu_instancing"
_NO_TRANSFORM = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


@dataclass(eq=False)
class Gathered:
    node: Any
    # Its transform, which takes two steps if it has a shear.
    steps: list[Trs]
    extras: NodeExtras
    is_empty: bool = False
    may_be_instanced: bool = True


class HelperNodes:
    def __init__(self, y_up: bool, accessors: Accessors | None, losses: Losses) -> None:
        """With `accessors`, siblings that share a mesh become GPU instances."""
        self.gathered: dict[int, Gathered] = {}  # by the id of the node
        self.extensions: list[tuple[Any, str, dict[str, Any]]] = []
        self._y_up = y_up
        self._accessors = accessors
        self._losses = losses
        self._moving: set[int] = set()
        self._animated: set[int] = set()
        self._pending: list[Any] = []

    def add_to(self, scenes: list[Any], animations: list[Any]) -> None:
        for target in (channel.target for animation in animations for channel in animation.channels):
            self._animated.add(id(target.node))
            if target.path in _NO_TRANSFORM:
                self._moving.add(id(target.node))
        for scene in scenes:
            scene.nodes = self._placed(scene.nodes)
        while self._pending:
            parent = self._pending.pop()
            parent.children = self._placed(parent.children or [])
            if self._accessors:
                self._make_instances(parent, self._accessors)

    def _placed(self, siblings: list[Any]) -> list[Any]:
        placed = []
        for node in siblings:
            own, holder = self.gathered.get(id(node)), node
            if own and node.skin is not None:  # Its transform is ignored, so its children need another node.
                placed.append(node)
                if not node.children:
                    continue
                holder, node.children = (
                    self._helper(f"{node.name} Children", own.steps[-1], node.children),
                    [],
                )
            self._pending.append(holder)
            if own and len(own.steps) > 1 and id(holder) in self._moving:
                self._losses.add(GltfLoss.GLTF_ANIMATED_SHEAR, node.name)
            elif own and len(own.steps) > 1:
                set_transform(holder, own.steps[1], self._y_up)
                holder = self._helper(f"{node.name} Shear", own.steps[0], [holder])
            placed.append(holder)
        return placed

    def _helper(self, name: str, transform: Trs | None, children: list[Any]) -> Any:
        node = new_node(name, children)
        if transform:
            set_transform(node, transform, self._y_up)
        self.gathered[id(node)] = Gathered(node, [], NodeExtras(is_helper=True), is_empty=True)
        return node

    def _make_instances(self, parent: Any, accessors: Accessors) -> None:
        by_mesh: dict[int, list[Any]] = {}
        for node in filter(self._can_be_instance, parent.children):
            by_mesh.setdefault(id(node.mesh), []).append(node)
        groups = [nodes for nodes in by_mesh.values() if len(nodes) > 1]
        taken = {id(node) for nodes in groups for node in nodes}
        parent.children = [node for node in parent.children if id(node) not in taken]
        own = self.gathered.get(id(parent))
        for number, nodes in enumerate(groups):
            holder = parent
            if len(groups) > 1 or not (own and own.is_empty):
                parent.children.append(holder := self._helper(f"{parent.name}.{number}", None, []))
            holder.mesh = nodes[0].mesh
            attributes = {
                name.upper(): accessors.store(
                    np.array([getattr(each, name) or default for each in nodes], np.float32)
                )
                for name, default in _NO_TRANSFORM.items()
            }
            self.extensions.append((holder, GPU_INSTANCING, {"attributes": attributes}))
            self.gathered[id(holder)].extras.instances = [
                replace(self.gathered.pop(id(each)).extras, name=each.name) for each in nodes
            ]

    def _can_be_instance(self, node: Any) -> bool:
        """An instance is a mesh and a transform, and nothing else."""
        own = self.gathered.get(id(node))
        is_plain = not (node.children or node.extensions or node.skin or id(node) in self._animated)
        return bool(own and own.may_be_instanced and node.mesh and is_plain and not node.mesh.weights)


def add_unit_scale(document: Any, scene: Any, scale: float) -> Any:
    """glTF is in metres. Returns the node that now holds the scene, at the end of the document."""
    node = new_node("Unit Scale", scene.nodes)
    node.scale, scene.nodes = [scale] * 3, [len(document.nodes)]
    document.nodes.append(node)
    return node
