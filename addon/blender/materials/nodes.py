"""Typed access to shader nodes and their sockets.

The stubs allow None for a node's sockets and a socket's node, and give a plain socket no `default_value`.
"""

from typing import Any

import bpy
from bpy.types import Node, NodeSocket

from ..access import present


def inputs_of(node: Node) -> bpy.types.NodeInputs:
    return present(node.inputs)


def outputs_of(node: Node) -> bpy.types.NodeOutputs:
    return present(node.outputs)


def node_of(socket: NodeSocket) -> Node:
    return present(socket.node)


def enabled_inputs(node: Node) -> list[NodeSocket]:
    """Returns the inputs that the node uses with its current settings."""
    return [socket for socket in inputs_of(node) if socket.enabled]


def socket_value(socket: NodeSocket) -> Any:
    """Returns the socket's default value: a number or an array, depending on the socket's type."""
    return socket.default_value  # type: ignore[attr-defined]


def set_socket_value(socket: NodeSocket, value: float | tuple[float, ...]) -> None:
    socket.default_value = value  # type: ignore[attr-defined]


def moves_texture(texture: Any) -> bool:
    """Tells whether the mapping in a texture node's sidebar does anything. Its colour mapping never does."""
    mapping = texture.texture_mapping
    is_moved = any(mapping.translation[:]) or any(mapping.rotation[:]) or mapping.scale[:] != (1, 1, 1)
    is_swizzled = (mapping.mapping_x, mapping.mapping_y, mapping.mapping_z) != ("X", "Y", "Z")
    return is_moved or is_swizzled or mapping.use_min or mapping.use_max or mapping.vector_type == "NORMAL"
