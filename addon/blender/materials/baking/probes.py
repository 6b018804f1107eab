"""Rewires a copy of a material so that it shows one value, which Cycles can then bake."""

import bpy
from bpy.types import Node, NodeSocket, NodeTree

from ...access import narrow, present
from ...temporary import Scratch
from ..nodes import inputs_of, outputs_of, set_socket_value
from .graph import GroupNode, Port, group_output
from .recipes import output_node
from .values import Linked, Operation, SurfaceNormal, Value


class Probe:
    """A temporary copy of a material. Each node group that it changes is copied too."""

    def __init__(self, material: bpy.types.Material, scratch: Scratch) -> None:
        self.material = scratch.add(material.copy())
        self.material.displacement_method = "BUMP"
        self._scratch = scratch
        self._tree = present(self.material.node_tree)
        self._output = narrow(output_node(self.material), bpy.types.ShaderNodeOutputMaterial)
        self._output.target = "CYCLES"
        for link in list(present(inputs_of(self._output)["Volume"].links)):
            self._tree.links.remove(link)
        self._target = add_target(self._tree)
        # The key is the group nodes of the original that lead to a tree.
        self._trees: dict[tuple[Node, ...], NodeTree] = {(): self._tree}
        self._sockets: dict[Value, NodeSocket] = {}

    def show(self, value: Value, is_normal: bool, image: bpy.types.Image) -> None:
        """Makes the material emit a value, or use it as its normal. A bake then goes into the image."""
        shader = self._tree.nodes.new("ShaderNodeBsdfDiffuse" if is_normal else "ShaderNodeEmission")
        self._feed(inputs_of(shader)["Normal" if is_normal else "Color"], value)
        self._tree.links.new(outputs_of(shader)[0], inputs_of(self._output)["Surface"])
        self._target.image = image
        self._tree.nodes.active = self._target

    def _feed(self, socket: NodeSocket, value: Value) -> None:
        if isinstance(value, tuple):
            set_socket_value(socket, (*value, 1) if socket.type == "RGBA" else value)
            return
        if value not in self._sockets:
            self._sockets[value] = self._build(value)
        self._tree.links.new(self._sockets[value], socket)

    def _build(self, value: Linked | SurfaceNormal | Operation) -> NodeSocket:
        """Returns an output in the material's own tree that has the value."""
        if isinstance(value, Linked):
            return self._lead_out(value.port)
        if isinstance(value, SurfaceNormal):
            return outputs_of(self._tree.nodes.new("ShaderNodeNewGeometry"))["Normal"]
        node = narrow(self._tree.nodes.new("ShaderNodeVectorMath"), bpy.types.ShaderNodeVectorMath)
        node.operation = value.name  # type: ignore[assignment]
        self._feed(inputs_of(node)[0], value.first)
        self._feed(inputs_of(node)[1], value.second)
        return outputs_of(node)["Value" if value.name == "DOT_PRODUCT" else "Vector"]

    def _lead_out(self, port: Port) -> NodeSocket:
        """Leads what feeds an input out through each group around it, by giving the group another output."""
        groups = port.groups
        tree = self._tree_of(groups)
        sockets = inputs_of(tree.nodes[port.node.name])
        copy = next(socket for socket in sockets if socket.identifier == port.socket.identifier)
        # Adding zero converts the value as the input would.
        converter = tree.nodes.new("ShaderNodeMath" if copy.type == "VALUE" else "ShaderNodeVectorMath")
        if copy.type == "VALUE":
            set_socket_value(inputs_of(converter)[1], 0)
        tree.links.new(present(present(copy.links)[0].from_socket), inputs_of(converter)[0])
        output = outputs_of(converter)[0]
        while groups:
            name = f"Baked value {len(self._sockets)}"
            present(tree.interface).new_socket(name, in_out="OUTPUT", socket_type="NodeSocketVector")
            tree.links.new(output, inputs_of(present(group_output(tree)))[name])
            tree = self._tree_of(groups[:-1])
            output = outputs_of(tree.nodes[groups[-1].name])[name]
            groups = groups[:-1]
        return output

    def _tree_of(self, groups: tuple[GroupNode, ...]) -> NodeTree:
        if groups not in self._trees:
            node = self._tree_of(groups[:-1]).nodes[groups[-1].name]
            tree = self._trees[groups] = self._scratch.add(present(groups[-1].node_tree).copy())
            node.node_tree = tree  # type: ignore[attr-defined]
        return self._trees[groups]


def add_target(tree: NodeTree) -> bpy.types.ShaderNodeTexImage:
    """Adds the node whose image Blender bakes into: the active Image Texture, which must be selected."""
    target = narrow(tree.nodes.new("ShaderNodeTexImage"), bpy.types.ShaderNodeTexImage)
    target.select = True
    tree.nodes.active = target
    return target
