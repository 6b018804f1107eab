"""Works out what feeds a shader's input, as far as that is a product of constants, a texture and a colour."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...mesh.arrays import Array
from ...scene.materials import UvTransform

_COMPONENTS = {"Red": 0, "Green": 1, "Blue": 2, "Alpha": 3}
# Node trees from files can loop.
_DEEPEST = 32


@dataclass
class Product:
    factor: Array = field(default_factory=lambda: np.ones(3))
    texture: Any = None  # an Image Texture node
    component: int | None = None  # of the texture, if only one is used
    color: str | None = None
    is_understood: bool = True


def upstream(socket: Any) -> Any:
    """The output socket that feeds an input, past any reroutes; None if there is none."""
    for _ in range(_DEEPEST):
        links = [link for link in socket.links if not link.is_muted]
        if not links or links[0].from_node.type != "REROUTE":
            return links[0].from_socket if links else None
        socket = links[0].from_node.inputs[0]
    return None


def trace(socket: Any) -> Product:
    """If the nodes do anything else, the product is the input's own value."""
    product = Product()
    if _multiply(product, socket, None, _DEEPEST):
        return product
    return Product(_constant(socket, None), is_understood=False)


def _constant(socket: Any, component: int | None) -> Array:
    values = np.resize(np.array(socket.default_value, float), 4)
    return values[:3] if component is None else np.full(3, values[component])


def _multiply(product: Product, socket: Any, component: int | None, depth: int) -> bool:
    output = upstream(socket)
    node = output and output.node
    if output is None or node.type in ("RGB", "VALUE"):
        product.factor *= _constant(output or socket, component)
        return True
    if node.mute or depth == 0:
        return False
    if node.type == "TEX_IMAGE" and product.texture is None:
        product.texture, product.component = (
            node,
            _COMPONENTS["Alpha"] if output.name == "Alpha" else component,
        )
        return True
    if node.type in ("VERTEX_COLOR", "ATTRIBUTE") and product.color is None:
        product.color = node.layer_name if node.type == "VERTEX_COLOR" else node.attribute_name
        return True
    if node.type == "SEPARATE_COLOR" and node.mode == "RGB":
        return _multiply(product, node.inputs[0], _COMPONENTS[output.name], depth - 1)
    factors = [each for each in node.inputs if each.enabled]
    if node.type in ("MIX", "MIX_RGB") and output.type == "RGBA" and node.blend_type == "MULTIPLY":
        strength, *factors = factors
        if strength.is_linked or strength.default_value != 1:
            return False
    elif node.type not in ("MATH", "VECT_MATH") or node.operation != "MULTIPLY":
        return False
    return all(_multiply(product, each, component, depth - 1) for each in factors)


def trace_uvs(texture: Any) -> tuple[str, UvTransform | None] | None:
    """The UV map of an Image Texture node and how it is moved; None if it uses other coordinates."""
    output, transform = upstream(texture.inputs["Vector"]), None
    if output and output.node.type == "MAPPING":
        vector, *settings = output.node.inputs
        offset, rotation, scale = (tuple(each.default_value) for each in settings)
        if (
            output.node.vector_type != "POINT"
            or any(each.is_linked for each in settings)
            or any(rotation[:2])
        ):
            return None
        output, transform = upstream(vector), UvTransform(offset[:2], rotation[2], scale[:2])
        if output is None:
            return None
    if output is None or (output.node.type == "TEX_COORD" and output.name == "UV"):
        return "", transform
    return (output.node.uv_map, transform) if output.node.type == "UVMAP" else None
