"""Recognises the inputs that formats hold as they are: a texture, times a constant or a vertex colour."""

from collections.abc import Set
from dataclasses import dataclass

import bpy
from bpy.types import Node, NodeSocket, ShaderNodeTexImage

from ...access import present
from ..nodes import inputs_of, moves_texture, node_of, socket_value
from ..shader_inputs import ALPHA_COMPONENT, Product, linked_output, trace, trace_uvs
from .graph import Graph
from .surfaces import ALPHA, COLOR, DIRECTIONS, EMISSION, METALLIC, ROUGHNESS, Surface
from .values import Linked, Value

# Viewers take the textures of these inputs as sRGB or as linear, whatever the image's colour space is.
_IS_SRGB = {COLOR: True, EMISSION: True, ROUGHNESS: False, METALLIC: False}


@dataclass(frozen=True)
class PlainInputs:
    """Judges which inputs of a material need no baking, for one format and one mesh."""

    graph: Graph
    # These are the mesh's colour attributes. An empty name stands for the one that is active for rendering.
    colors: Set[str]
    # A basic format has no tiles and no alpha cutoff, and takes alpha from the base colour's texture.
    is_basic: bool

    def unheld(self, surface: Surface) -> set[str]:
        """Returns the names of the inputs that vary in a way that the format cannot hold."""
        varying = {name: value for name, value in surface.items() if not isinstance(value, tuple)}
        products = {name: self.product(name, value) for name, value in varying.items()}
        unheld = {name for name, product in products.items() if product is None}
        alpha = products.get(ALPHA)
        if self.is_basic and alpha and not _is_alpha_of(alpha, products.get(COLOR)):
            unheld.add(ALPHA)
        # glTF splits a mesh by its tiles, which leaves no room for a baked texture beside them.
        if self.is_basic or unheld:
            unheld |= {name for name, product in products.items() if product and _is_tiled(product)}
        return unheld

    def product(self, name: str, value: Value) -> Product | None:
        """Returns what an input multiplies, or None if no format could hold it."""
        if not isinstance(value, Linked):
            return None
        socket = self.graph.chain(value.port)[-1].socket
        node = value.source.node
        if name == "Tangent":
            return Product() if node.type == "TANGENT" else None
        if name in DIRECTIONS:
            if not isinstance(node, bpy.types.ShaderNodeNormalMap) or node.space != "TANGENT":
                return None
            if inputs_of(node)["Strength"].is_linked:
                return None
            socket = inputs_of(node)["Color"]
        elif name == ALPHA and not self.is_basic:
            socket = _before_cutoff(socket)
        product = trace(socket)
        if not product.is_understood:
            return None
        if product.color is not None and not (name in (COLOR, ALPHA) and product.color in self.colors):
            return None
        if product.texture is None:
            return product
        is_color = value.port.socket.type != "VALUE"
        is_made_grey = is_color and (value.is_number or product.component is not None)
        if is_made_grey or not _is_plain_texture(product.texture):
            return None
        return product if _has_expected_color_space(name, product) else None


def _image_of(product: Product | None) -> bpy.types.Image | None:
    return product.texture.image if product and product.texture else None


def _is_tiled(product: Product) -> bool:
    image = _image_of(product)
    return image is not None and image.source == "TILED"


def _is_alpha_of(alpha: Product, color: Product | None) -> bool:
    """Tells whether an alpha has no texture, or is the alpha of the colour's texture."""
    if alpha.texture is None:
        return True
    return alpha.component == ALPHA_COMPONENT and _image_of(alpha) == _image_of(color)


def _has_expected_color_space(name: str, product: Product) -> bool:
    image = present(_image_of(product))
    if name not in _IS_SRGB or product.component == ALPHA_COMPONENT or image.is_float:
        return True
    return (present(image.colorspace_settings).name == "sRGB") == _IS_SRGB[name]


def _is_plain_texture(texture: ShaderNodeTexImage) -> bool:
    is_still = texture.image is not None and texture.image.source in ("FILE", "GENERATED", "TILED")
    is_flat = texture.projection == "FLAT" and texture.extension != "CLIP"
    return is_still and is_flat and trace_uvs(texture) is not None and not moves_texture(texture)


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
