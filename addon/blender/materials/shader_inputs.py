"""Traces the nodes that feed a shader's input, if they multiply constants, a texture and a vertex colour."""

from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import NodeSocket, ShaderNodeTexImage

from ...mesh.arrays import Array
from ...scene.materials import UvTransform
from ..access import present
from .nodes import enabled_inputs, inputs_of, node_of, socket_value

ALPHA_COMPONENT = 3
_COMPONENTS = {"Red": 0, "Green": 1, "Blue": 2, "Alpha": ALPHA_COMPONENT}
# A node tree from a file can have a cycle, so no chain of links is followed further than this.
_MAX_DEPTH = 32


@dataclass
class Product:
    """The value of a shader's input, as a constant times an image texture times a colour attribute."""

    factor: Array = field(default_factory=lambda: np.ones(3))
    texture: ShaderNodeTexImage | None = None
    # The index of the texture's RGBA component, if only one is used.
    component: int | None = None
    # The name of the colour attribute.
    color: str | None = None
    # False if the nodes compute something else. The factor is then the input's default value.
    is_understood: bool = True


def linked_output(socket: NodeSocket) -> NodeSocket | None:
    """Returns the output socket that feeds an input, skipping reroutes, or None if nothing feeds it."""
    for _ in range(_MAX_DEPTH):
        link = next((link for link in present(socket.links) if not link.is_muted), None)
        if link is None:
            return None
        node = present(link.from_node)
        if node.type != "REROUTE":
            return link.from_socket
        socket = inputs_of(node)[0]
    return None


def trace(socket: NodeSocket) -> Product:
    """Returns the product that feeds an input, or the input's default value if its nodes do anything else."""
    product = Product()
    if _multiply_by_input(product, socket, None, _MAX_DEPTH):
        return product
    return Product(_constant(socket, None), is_understood=False)


def _constant(socket: NodeSocket, component: int | None) -> Array:
    """Returns the socket's default value as RGB, or one component of that value three times."""
    values = np.resize(np.array(socket_value(socket), float), 4)
    return values[:3] if component is None else np.full(3, values[component])


def _multiply_by_input(product: Product, socket: NodeSocket, component: int | None, depth_left: int) -> bool:
    """Multiplies the product by whatever feeds the input. Returns False if a product cannot express that."""
    output = linked_output(socket)
    if output is None or node_of(output).type in ("RGB", "VALUE"):
        product.factor *= _constant(output or socket, component)
        return True
    node = node_of(output)
    if node.mute or depth_left == 0:
        return False
    match node:
        case ShaderNodeTexImage() if product.texture is None:
            product.texture = node
            product.component = ALPHA_COMPONENT if output.name == "Alpha" else component
            return True
        case bpy.types.ShaderNodeVertexColor() if product.color is None:
            product.color = node.layer_name
            return True
        case bpy.types.ShaderNodeAttribute() if product.color is None:
            product.color = node.attribute_name
            return True
        case bpy.types.ShaderNodeSeparateColor(mode="RGB"):
            return _multiply_by_input(product, inputs_of(node)[0], _COMPONENTS[output.name], depth_left - 1)
    factors = _multiplied_inputs(output)
    if factors is None:
        return False
    return all(_multiply_by_input(product, factor, component, depth_left - 1) for factor in factors)


def _multiplied_inputs(output: NodeSocket) -> list[NodeSocket] | None:
    """Returns the inputs that a node multiplies to give this output, or None if it does anything else."""
    node = node_of(output)
    if isinstance(node, bpy.types.ShaderNodeMath | bpy.types.ShaderNodeVectorMath):
        return enabled_inputs(node) if node.operation == "MULTIPLY" else None
    if not isinstance(node, bpy.types.ShaderNodeMix | bpy.types.ShaderNodeMixRGB):
        return None
    if output.type != "RGBA" or node.blend_type != "MULTIPLY":
        return None
    mix_factor, *colors = enabled_inputs(node)
    return None if mix_factor.is_linked or socket_value(mix_factor) != 1 else colors


def trace_uvs(texture: ShaderNodeTexImage) -> tuple[str, UvTransform | None] | None:
    """Returns the name of a texture's UV map and its transform, or None if it uses other coordinates.

    An empty name stands for the UV map that is active for rendering.
    """
    output = linked_output(inputs_of(texture)["Vector"])
    if output is None:
        return "", None
    transform = None
    mapping = node_of(output)
    if isinstance(mapping, bpy.types.ShaderNodeMapping):
        transform = _uv_transform(mapping)
        output = linked_output(inputs_of(mapping)["Vector"])
        if transform is None or output is None:
            return None
    source = node_of(output)
    if source.type == "TEX_COORD" and output.name == "UV":
        return "", transform
    if isinstance(source, bpy.types.ShaderNodeUVMap):
        return source.uv_map, transform
    return None


def _uv_transform(mapping: bpy.types.ShaderNodeMapping) -> UvTransform | None:
    """Returns a Mapping node's transform, or None unless it is a constant one in the UV plane."""
    _vector, *settings = inputs_of(mapping)
    offset, rotation, scale = (tuple(socket_value(socket)) for socket in settings)
    if mapping.vector_type != "POINT" or any(socket.is_linked for socket in settings) or any(rotation[:2]):
        return None
    return UvTransform(offset[:2], rotation[2], scale[:2])
