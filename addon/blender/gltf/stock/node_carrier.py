"""Gets the nodes of a large scene into the document past the stock exporter.

The exporter compares each node with all before it, so its time grows with the square of their number.
"""

from typing import Any

from .protocols import AssembledDocument, GatheredScene

# With fewer nodes, the exporter's search takes no time to speak of.
MANY_NODES = 1000


class NodeCarrier:
    """Takes the hierarchy apart before the exporter walks it, and puts it together in the document."""

    def __init__(self, scenes: list[GatheredScene]) -> None:
        # A node is a GatheredNode when it is taken, and a GltfNode when it gets its indices.
        self._nodes: list[Any] = [node for scene in scenes for node in scene.nodes]
        for node in self._nodes:  # The list grows as it is walked.
            self._nodes += node.children or ()
        if len(self._nodes) < MANY_NODES:
            self._nodes = []
        self._roots: list[tuple[Any, list[Any]]] = []
        self._children = [(node, node.children) for node in self._nodes if node.children]
        self._meshes = list(dict.fromkeys(node.mesh for node in self._nodes if node.mesh is not None))
        self._mesh_indices: list[Any] = list(self._meshes)
        if not self._nodes:
            return
        for node, _ in self._children:
            node.children = []
        for scene in scenes:
            self._roots.append((scene, scene.nodes))
            scene.nodes = []
        # The exporter writes whatever it finds on a scene's attributes, and replaces it by an index.
        # It also finds the joints of skins and the targets of animations by itself.
        scenes[0].polykeep_meshes = self._mesh_indices
        scenes[0].polykeep_nodes = [node for node in self._nodes if _refers_to_more_than_a_mesh(node)]

    def resolve(self, document: AssembledDocument) -> None:
        """Adds the nodes that the exporter has not met to the document, and links all of them by index."""
        indices = {id(node): index for index, node in enumerate(document.nodes)}
        mesh_indices = dict(zip(self._meshes, self._mesh_indices, strict=True))
        for node in self._nodes:
            if id(node) not in indices:
                indices[id(node)] = len(document.nodes)
                document.nodes.append(node)
                node.mesh = mesh_indices.get(node.mesh)
        for node, children in self._children:
            node.children = [indices[id(child)] for child in children]
        for scene, roots in self._roots:
            scene.nodes = [indices[id(root)] for root in roots]


def _refers_to_more_than_a_mesh(node: Any) -> bool:
    return bool(node.extensions) or node.camera is not None or node.skin is not None
