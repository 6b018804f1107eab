"""Adds the further nodes that glTF needs for shears, skins, GPU instances and units."""

from dataclasses import dataclass, field, replace

import numpy as np

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.scene_extras import NodeExtras
from ....formats.gltf.storage import Reference
from ....scene.losses import Losses
from ....scene.transforms import Trs
from ..stock.document import Accessors, PendingExtension, append_node, new_node, set_transform
from ..stock.protocols import (
    AssembledDocument,
    GatheredAnimation,
    GatheredNode,
    GatheredScene,
    GltfNode,
    GltfScene,
)

GPU_INSTANCING = "EXT_mesh_gpu_instancing"
_DEFAULT_TRANSFORM = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


@dataclass(eq=False)
class NodeInfo:
    """What we know of a gathered node, beyond what the node itself holds."""

    node: GatheredNode
    # Its transform, which takes two steps if it has a shear. The outer step comes first.
    steps: list[Trs]
    extras: NodeExtras
    is_empty: bool = False
    may_be_instanced: bool = True
    has_animated_keys: bool = False
    # These describe a mesh that is not drawn: its name, and the values of the keys that glTF can animate.
    mesh_name: str = ""
    undrawn_weights: dict[str, float] = field(default_factory=dict)


class HelperNodes:
    """Rearranges the gathered nodes where one glTF node cannot stand for one object."""

    def __init__(self, y_up: bool, accessors: Accessors | None, losses: Losses) -> None:
        """Prepares the export. If `accessors` is given, siblings that share a mesh become GPU instances."""
        # The keys here, and the members of the two sets below, are the ids of nodes.
        self.infos: dict[int, NodeInfo] = {}
        self._animated: set[int] = set()
        self._moving: set[int] = set()
        self.extensions: list[PendingExtension] = []
        self._y_up = y_up
        self._accessors = accessors
        self._losses = losses
        # The nodes whose children are still to be visited.
        self._pending: list[GatheredNode] = []

    def add_to(self, scenes: list[GatheredScene], animations: list[GatheredAnimation]) -> None:
        """Walks the scenes, and adds helper nodes and GPU instances to them."""
        for animation in animations:
            for channel in animation.channels:
                self._animated.add(id(channel.target.node))
                if channel.target.path in _DEFAULT_TRANSFORM:
                    self._moving.add(id(channel.target.node))
        for scene in scenes:
            scene.nodes = self._with_helpers(scene.nodes)
        while self._pending:
            parent = self._pending.pop()
            parent.children = self._with_helpers(parent.children or [])
            if self._accessors:
                self._make_instances(parent, parent.children, self._accessors)

    def _with_helpers(self, siblings: list[GatheredNode]) -> list[GatheredNode]:
        """Returns the siblings with the helpers for their skins and shears, and queues their children."""
        result = []
        for node in siblings:
            info = self.infos.get(id(node))
            # This is the node that has the transform and the children.
            carrier = node
            # glTF ignores the transform of a skinned node, so its children need another parent.
            if info and node.skin is not None:
                result.append(node)
                if not node.children:
                    continue
                carrier = self._new_helper(f"{node.name} Children", info.steps[-1], node.children)
                node.children = []
            self._pending.append(carrier)
            if info and len(info.steps) > 1:
                carrier = self._with_shear(carrier, info)
            result.append(carrier)
        return result

    def _with_shear(self, carrier: GatheredNode, info: NodeInfo) -> GatheredNode:
        """Splits a sheared transform between a node and a new parent, and returns the upper of the two.

        A node whose transform is animated is returned as it is, with a warning.
        """
        if id(carrier) in self._moving:
            self._losses.add(GltfLoss.GLTF_ANIMATED_SHEAR, info.node.name)
            return carrier
        set_transform(carrier, info.steps[1], self._y_up)
        return self._new_helper(f"{info.node.name} Shear", info.steps[0], [carrier])

    def _new_helper(self, name: str, transform: Trs | None, children: list[GatheredNode]) -> GatheredNode:
        node = new_node(name, children)
        if transform:
            set_transform(node, transform, self._y_up)
        self.infos[id(node)] = NodeInfo(node, [], NodeExtras(is_helper=True), is_empty=True)
        return node

    def _make_instances(
        self, parent: GatheredNode, children: list[GatheredNode], accessors: Accessors
    ) -> None:
        """Replaces each group of children that share a mesh by GPU instances."""
        by_mesh: dict[int, list[GatheredNode]] = {}
        for node in filter(self._can_be_instance, children):
            by_mesh.setdefault(id(node.mesh), []).append(node)
        groups = [nodes for nodes in by_mesh.values() if len(nodes) > 1]
        replaced = {id(node) for nodes in groups for node in nodes}
        parent.children = [node for node in children if id(node) not in replaced]
        parent_info = self.infos.get(id(parent))
        for number, nodes in enumerate(groups):
            # A node has one mesh, so the parent itself can hold only one group, and only if it is an empty.
            if len(groups) == 1 and parent_info and parent_info.is_empty:
                instancer = parent
            else:
                instancer = self._new_helper(f"{parent.name}.{number}", None, [])
                parent.children.append(instancer)
            instancer.mesh = nodes[0].mesh
            self.extensions.append(
                (instancer, GPU_INSTANCING, {"attributes": _store_transforms(nodes, accessors)})
            )
            self.infos[id(instancer)].extras.instances = [
                replace(self.infos.pop(id(node)).extras, name=node.name) for node in nodes
            ]

    def _can_be_instance(self, node: GatheredNode) -> bool:
        """Tells whether a node is a mesh and a transform and nothing else, as a GPU instance must be."""
        info = self.infos.get(id(node))
        is_plain = not (node.children or node.extensions or node.skin or id(node) in self._animated)
        return bool(info and info.may_be_instanced and node.mesh and is_plain and not node.mesh.weights)


def _store_transforms(nodes: list[GatheredNode], accessors: Accessors) -> dict[str, Reference]:
    """Stores the transforms of nodes, and returns them as the attributes of GPU instances."""
    attributes = {}
    for name, default in _DEFAULT_TRANSFORM.items():
        values = [getattr(node, name) or default for node in nodes]
        attributes[name.upper()] = accessors.store(np.array(values, np.float32))
    return attributes


def add_unit_scale(document: AssembledDocument, scene: GltfScene, scale: float) -> GltfNode:
    """Puts a scene under a node that scales it to metres. Returns that node, which is the document's last."""
    node = append_node(document, "Unit Scale", scene.nodes or [])
    node.scale = [scale] * 3
    scene.nodes = [len(document.nodes) - 1]
    return node
