"""Reads Blender's materials, from the Principled BSDF that is plugged into their output.

`shaders.py` reports what no format can hold. This module reports only what the scene model cannot.
"""

from dataclasses import replace
from typing import Literal

import bpy
import numpy as np
from bpy.types import NodeSocket, ShaderNodeTexImage

from ...mesh.arrays import Floats
from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.materials import Channel, Image, Material, Texture
from ..access import present
from ..losses import BlenderLoss
from .baking.registry import fallback_of
from .images import image_from_pixels, read_image, read_linear_pixels
from .nodes import inputs_of, node_of, socket_value
from .shader_inputs import ALPHA_COMPONENT, Product, linked_output, trace, trace_uvs
from .shaders import principled_shader

# The scene model's wrap mode for each Extension setting of an Image Texture node.
WRAPS: dict[Literal["REPEAT", "EXTEND", "CLIP", "MIRROR"], str] = {
    "REPEAT": "repeat",
    "EXTEND": "clamp",
    "MIRROR": "mirror",
}
# The RGBA components that hold these values. ORM stands for occlusion, roughness and metallic.
_ORM_ROUGHNESS = 1
_ORM_METALLIC = 2
# The weights with which Blender turns a colour into a number.
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


class MaterialCollector:
    """Reads the materials of one export. Each material and each image is read only once."""

    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._materials: dict[bpy.types.Material, Material] = {}
        self._images: dict[tuple[bpy.types.Image, bool], Image] = {}
        self._material_name = ""

    def material(self, material: bpy.types.Material | None) -> Material | None:
        """Returns the scene model's material for a Blender material, reading it on first use."""
        if material is None:
            return None
        if material not in self._materials:
            self._material_name = material.name
            self._materials[material] = replace(self._read(fallback_of(material)), name=material.name)
        return self._materials[material]

    def _report_loss(self, detail: str) -> None:
        self._losses.add(Aspect.SHADER_NODES, self._material_name, detail)

    def _read(self, material: bpy.types.Material) -> Material:
        shader = principled_shader(material)
        if shader is None:
            orm = Channel((0, material.roughness, material.metallic))
            return Material(material.name, Channel(tuple(material.diffuse_color)), orm)

        inputs = inputs_of(shader)
        color = self._trace(inputs["Base Color"])
        alpha = self._trace(inputs["Alpha"])
        uses_alpha = self._uses_alpha(color, alpha)
        emission = self._trace_emission(inputs)
        base = self._channel(color, is_color=True)
        normal, normal_strength = self._normal_channel(inputs["Normal"])
        return Material(
            material.name,
            base_color=replace(base, factor=(*base.factor, float(alpha.factor[0]))),
            orm=self._orm_channel(self._trace(inputs["Roughness"]), self._trace(inputs["Metallic"])),
            emissive=self._channel(emission, is_color=True),
            normal=normal,
            normal_strength=normal_strength,
            uses_alpha=uses_alpha,
        )

    def _uses_alpha(self, color: Product, alpha: Product) -> bool:
        """Tells whether Alpha comes from the base colour's texture or from a colour attribute."""
        if not alpha.texture:
            return alpha.color is not None
        if (
            color.texture
            and alpha.texture.image == color.texture.image
            and alpha.component == ALPHA_COMPONENT
        ):
            return True
        self._report_loss("Alpha from another texture than Base Color")
        return False

    def _trace_emission(self, inputs: bpy.types.NodeInputs) -> Product:
        """Returns Emission Color times the constant part of Emission Strength."""
        color = self._trace(inputs["Emission Color"])
        strength = self._trace(inputs["Emission Strength"])
        if strength.texture or strength.color is not None:
            self._report_loss("Emission Strength")
        return replace(color, factor=color.factor * strength.factor)

    def _trace(self, socket: NodeSocket) -> Product:
        """Traces an input, and drops its texture unless that is a single still image with pixels."""
        product = trace(socket)
        image = product.texture.image if product.texture else None
        if image and image.source in ("FILE", "GENERATED") and image.size[0]:
            return product
        if image and image.source == "TILED":
            self._report_loss(f"the tiled image of {socket.name}")
        return replace(product, texture=None)

    def _channel(self, product: Product, is_color: bool) -> Channel:
        texture = None
        if product.texture:
            if product.component is not None:
                self._report_loss("one component of a texture used as a color")
            texture = _texture(product.texture, self._image(product.texture, is_color))
        return Channel(tuple(product.factor.tolist()), texture, product.color)

    def _image(self, node: ShaderNodeTexImage, is_color: bool) -> Image:
        image = present(node.image)
        # Only a float image is encoded differently for colours and for other data.
        key = (image, is_color and image.is_float)
        if key not in self._images:
            self._images[key] = read_image(image, is_color)
            if image.is_float:
                self._losses.add(BlenderLoss.FLOAT_IMAGES, image.name)
        return self._images[key]

    def _normal_channel(self, socket: NodeSocket) -> tuple[Channel, float]:
        """Returns the tangent-space normal map that feeds an input, and its strength."""
        output = linked_output(socket)
        node = node_of(output) if output else None
        if not isinstance(node, bpy.types.ShaderNodeNormalMap) or node.space != "TANGENT":
            return Channel((1, 1, 1)), 1.0
        inputs = inputs_of(node)
        texture = self._channel(self._trace(inputs["Color"]), is_color=False).texture
        return Channel((1, 1, 1), texture), socket_value(inputs["Strength"])

    def _orm_channel(self, roughness: Product, metallic: Product) -> Channel:
        """Returns roughness and metallic as one channel. Occlusion is 0, since Blender's shader has none."""
        factor = (0.0, float(roughness.factor[0]), float(metallic.factor[0]))
        products = {_ORM_ROUGHNESS: roughness, _ORM_METALLIC: metallic}
        if roughness.color is not None or metallic.color is not None:
            self._report_loss("Roughness or Metallic from an attribute")
        nodes = [product.texture for product in products.values() if product.texture]
        if not nodes:
            return Channel(factor)
        if trace_uvs(nodes[0]) != trace_uvs(nodes[-1]):
            self._report_loss("different mappings for Roughness and Metallic")
        if all(_is_packed_in(nodes[0], component, product) for component, product in products.items()):
            image = self._image(nodes[0], is_color=False)
        else:
            image = _pack_components(f"{self._material_name} ORM", products)
        return Channel(factor, _texture(nodes[0], image))


def _texture(node: ShaderNodeTexImage, image: Image) -> Texture:
    uv_map, transform = trace_uvs(node) or ("", None)
    is_pixelated = node.interpolation == "Closest"
    return Texture(image, uv_map, transform, is_pixelated, WRAPS.get(node.extension, "clamp"))


def _is_packed_in(node: ShaderNodeTexImage, component: int, product: Product) -> bool:
    """Tells whether this component of the node's image can serve as the product's texture."""
    if not product.texture:
        # Any texture will do where the factor is zero.
        return not product.factor[0]
    return product.texture.image == node.image and product.component == component


def _pack_components(name: str, products: dict[int, Product]) -> Image:
    """Returns an image with each product's texture in the given component, at the largest of their sizes."""
    images = {
        component: present(product.texture.image)
        for component, product in products.items()
        if product.texture
    }
    width, height = np.max([tuple(image.size) for image in images.values()], axis=0)
    pixels = np.ones((height, width, 4), np.float32)
    for component, image in images.items():
        source = _resized(read_linear_pixels(image), width, height)
        used_component = products[component].component
        if used_component is None:
            pixels[..., component] = source[..., :3] @ _LUMINANCE
        else:
            pixels[..., component] = source[..., used_component]
    return image_from_pixels(name, pixels)


def _resized(pixels: Floats, width: int, height: int) -> Floats:
    """Scales an image by repeating its pixels."""
    rows = np.arange(height) * pixels.shape[0] // height
    columns = np.arange(width) * pixels.shape[1] // width
    return pixels[np.ix_(rows, columns)]
