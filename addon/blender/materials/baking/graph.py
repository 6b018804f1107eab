"""Follows the links of a material through reroutes, muted nodes and node groups, and changes nothing."""

from typing import NamedTuple, TypeAlias

import bpy
from bpy.types import Node, NodeSocket, ShaderNodeGroup

from ...access import present
from ..nodes import inputs_of, node_of

# Group nodes from an add-on have a node tree too.
GroupNode: TypeAlias = ShaderNodeGroup | bpy.types.ShaderNodeCustomGroup
GROUP_TYPES = (ShaderNodeGroup, bpy.types.ShaderNodeCustomGroup)


class Port(NamedTuple):
    """A socket, with the group nodes that lead to its tree, from the outermost one inwards."""

    socket: NodeSocket
    groups: tuple[GroupNode, ...] = ()

    @property
    def node(self) -> Node:
        return node_of(self.socket)

    def input(self, key: str | int) -> "Port":
        """Returns an input of the same node."""
        return Port(inputs_of(self.node)[key], self.groups)


class Graph:
    """The links of node trees. Blender searches all of a tree's links for each socket, so they are cached."""

    def __init__(self) -> None:
        self._links: dict[bpy.types.ID, dict[NodeSocket, NodeSocket]] = {}

    def source(self, port: Port) -> Port | None:
        """Returns the output that computes an input's value, or None if the value is a socket's default."""
        return self._linked(self.chain(port)[-1])

    def chain(self, port: Port) -> list[Port]:
        """Returns an input, and then each input that only passes its value on to the one before."""
        chain = [port]
        while (output := self._linked(chain[-1])) and (earlier := _passed_on(output)):
            chain.append(earlier)
        return chain

    def _linked(self, port: Port) -> Port | None:
        tree = port.socket.id_data
        assert isinstance(tree, bpy.types.NodeTree)
        if tree not in self._links:
            # Blender marks a link that closes a cycle as invalid, so every chain has an end.
            links = (link for link in tree.links if link.is_valid and not link.is_muted)
            self._links[tree] = {present(link.to_socket): present(link.from_socket) for link in links}
        output = self._links[tree].get(port.socket)
        if output is None:
            return None
        linked = Port(output, port.groups)
        return None if linked.node.mute and not _passed_on(linked) else linked


def group_output(tree: bpy.types.NodeTree) -> Node | None:
    """Returns the Group Output node that is in use."""
    outputs = [node for node in tree.nodes if isinstance(node, bpy.types.NodeGroupOutput)]
    return max(outputs, key=lambda node: node.is_active_output, default=None)


def _passed_on(output: Port) -> Port | None:
    """Returns the input whose value an output has, or None if its node computes the value."""
    node, groups = output.node, output.groups
    if node.type == "REROUTE":
        return output.input(0)
    if node.mute:
        inputs = (link.from_socket for link in node.internal_links if link.to_socket == output.socket)
        return next((Port(present(socket), groups) for socket in inputs), None)
    if node.type == "GROUP_INPUT" and groups:
        return _matching_input(groups[-1], output.socket, groups[:-1])
    if isinstance(node, GROUP_TYPES) and node.node_tree and (inner := group_output(node.node_tree)):
        return _matching_input(inner, output.socket, (*groups, node))
    return None


def _matching_input(node: Node, output: NodeSocket, groups: tuple[GroupNode, ...]) -> Port | None:
    sockets = (socket for socket in inputs_of(node) if socket.identifier == output.identifier)
    return next((Port(socket, groups) for socket in sockets), None)
