"""Recognises the inputs that formats hold as they are: a texture, times a constant or a vertex colour."""

from collections.abc import Set

import bpy
from bpy.types import Node, NodeSocket, ShaderNodeTexImage

from ..nodes import inputs_of, node_of, socket_value
from ..shader_inputs import linked_output, trace, trace_uvs
from .graph import Graph
from .surfaces import ALPHA, COLOR, DIRECTIONS
from .values import Linked, Value


def is_plain(graph: Graph, name: str, value: Value, colors: Set[str]) -> bool:
    """Tells whether an input needs no baking on a mesh that has these colour attributes.

    An empty name stands for the attribute that is active for rendering.
    """
    if not isinstance(value, Linked):
        return False
    socket = graph.chain(value.port)[-1].socket
    node = value.source.node
    if name in DIRECTIONS:
        if name == "Tangent":
            return node.type == "TANGENT"
        if not isinstance(node, bpy.types.ShaderNodeNormalMap) or node.space != "TANGENT":
            return False
        if inputs_of(node)["Strength"].is_linked:
            return False
        socket = inputs_of(node)["Color"]
    elif name == ALPHA:
        socket = _before_cutoff(socket)
    product = trace(socket)
    if not product.is_understood:
        return False
    if product.color is not None and not (name in (COLOR, ALPHA) and product.color in colors):
        return False
    if product.texture is None:
        return True
    is_color = value.port.socket.type != "VALUE"
    is_made_grey = is_color and (value.is_number or product.component is not None)
    return not is_made_grey and _is_plain_texture(product.texture)


def _is_plain_texture(texture: ShaderNodeTexImage) -> bool:
    is_still = texture.image is not None and texture.image.source in ("FILE", "GENERATED", "TILED")
    is_flat = texture.projection == "FLAT" and texture.extension != "CLIP"
    return is_still and is_flat and trace_uvs(texture) is not None


def _before_cutoff(alpha: NodeSocket) -> NodeSocket:
    """Skips the Math nodes that glTF holds as an alpha cutoff: round(x), x > c, or 1 - (x < c)."""
    node = _math_node(alpha, "SUBTRACT")
    if node and not inputs_of(node)[0].is_linked and socket_value(inputs_of(node)[0]) == 1:
        node = _math_node(inputs_of(node)[1], "LESS_THAN")
    else:
        node = _math_node(alpha, "ROUND") or _math_node(alpha, "GREATER_THAN")
    return inputs_of(node)[0] if node and not inputs_of(node)[1].is_linked else alpha


def _math_node(socket: NodeSocket, operation: str) -> Node | None:
    output = linked_output(socket)
    node = node_of(output) if output else None
    return node if isinstance(node, bpy.types.ShaderNodeMath) and node.operation == operation else None
