"""Reads Blender's materials, from the Principled BSDF that is plugged into their output.

What no format holds is named by `shaders.py`; this names only what the scene model cannot.
"""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.materials import Channel, Image, Material, Texture
from ..losses import BlenderLoss
from .images import image_from_pixels, read_image, read_linear_pixels
from .shader_inputs import Product, trace, trace_uvs, upstream
from .shaders import principled_shader

WRAPS = {"REPEAT": "repeat", "EXTEND": "clamp", "MIRROR": "mirror"}
_ROUGHNESS, _METALLIC, _ALPHA = 1, 2, 3
# How Blender turns a colour into a number.
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


class MaterialCollector:
    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._materials: dict[bpy.types.Material, Material] = {}
        self._images: dict[tuple[Any, bool], Image] = {}
        self._name = ""

    def material(self, material: bpy.types.Material | None) -> Material | None:
        if material is None:
            return None
        if material not in self._materials:
            self._name = material.name
            self._materials[material] = self._read(material)
        return self._materials[material]

    def _lose(self, part: str) -> None:
        self._losses.add(Aspect.SHADER_NODES, self._name, part)

    def _read(self, material: bpy.types.Material) -> Material:
        shader = principled_shader(material)
        if shader is None:
            orm = Channel((0, material.roughness, material.metallic))
            return Material(material.name, Channel(tuple(material.diffuse_color)), orm)

        inputs = shader.inputs
        color, alpha = self._trace(inputs["Base Color"]), self._trace(inputs["Alpha"])
        uses_alpha = bool(alpha.texture) or alpha.color is not None
        if alpha.texture and not (
            color.texture and alpha.texture.image == color.texture.image and alpha.component == _ALPHA
        ):
            self._lose("Alpha from another texture than Base Color")
            uses_alpha = False
        emission, strength = self._trace(inputs["Emission Color"]), self._trace(inputs["Emission Strength"])
        if strength.texture or strength.color is not None:
            self._lose("Emission Strength")
        emission.factor = emission.factor * strength.factor
        base = self._channel(color, is_color=True)
        normal, normal_strength = self._normal(inputs["Normal"])
        return Material(
            material.name,
            base_color=replace(base, factor=(*base.factor, float(alpha.factor[0]))),
            orm=self._orm(self._trace(inputs["Roughness"]), self._trace(inputs["Metallic"])),
            emissive=self._channel(emission, is_color=True),
            normal=normal,
            normal_strength=normal_strength,
            uses_alpha=uses_alpha,
        )

    def _trace(self, socket: Any) -> Product:
        product = trace(socket)
        image = product.texture and product.texture.image
        if product.texture and not (image and image.source in ("FILE", "GENERATED") and image.size[0]):
            if image and image.source == "TILED":
                self._lose(f"the tiled image of {socket.name}")
            product.texture = None
        return product

    def _channel(self, product: Product, is_color: bool) -> Channel:
        texture = None
        if product.texture:
            if product.component is not None:
                self._lose("one component of a texture used as a color")
            texture = self._texture(product.texture, self._image(product.texture.image, is_color))
        return Channel(tuple(product.factor.tolist()), texture, product.color)

    def _image(self, image: bpy.types.Image, is_color: bool) -> Image:
        key = (image, is_color and image.is_float)
        if key not in self._images:
            self._images[key] = read_image(image, is_color)
            if image.is_float:
                self._losses.add(BlenderLoss.FLOAT_IMAGES, image.name)
        return self._images[key]

    def _texture(self, node: Any, image: Image) -> Texture:
        uvs = trace_uvs(node)
        uv_map, transform = uvs or ("", None)
        return Texture(
            image, uv_map, transform, node.interpolation == "Closest", WRAPS.get(node.extension, "clamp")
        )

    def _normal(self, socket: Any) -> tuple[Channel, float]:
        output = upstream(socket)
        if output and output.node.type == "NORMAL_MAP" and output.node.space == "TANGENT":
            texture = self._channel(self._trace(output.node.inputs["Color"]), is_color=False).texture
            return Channel((1, 1, 1), texture), output.node.inputs["Strength"].default_value
        return Channel((1, 1, 1)), 1.0

    def _orm(self, roughness: Product, metallic: Product) -> Channel:
        """Blender's shader has no occlusion, so its factor is 0."""
        factor = (0.0, float(roughness.factor[0]), float(metallic.factor[0]))
        parts = {_ROUGHNESS: roughness, _METALLIC: metallic}
        if roughness.color is not None or metallic.color is not None:
            self._lose("Roughness or Metallic from an attribute")
        nodes = [part.texture for part in parts.values() if part.texture]
        if not nodes:
            return Channel(factor)
        if trace_uvs(nodes[0]) != trace_uvs(nodes[-1]):
            self._lose("different mappings for Roughness and Metallic")
        is_packed_already = all(
            (part.texture.image, part.component) == (nodes[0].image, place)
            if part.texture
            else not factor[place]
            for place, part in parts.items()
        )
        image = (
            self._image(nodes[0].image, False) if is_packed_already else _packed(f"{self._name} ORM", parts)
        )
        return Channel(factor, self._texture(nodes[0], image))


def _packed(name: str, parts: dict[int, Product]) -> Image:
    """One image with each part in its component, at the largest of their sizes."""
    sources = {place: part for place, part in parts.items() if part.texture}
    width, height = np.max([tuple(part.texture.image.size) for part in sources.values()], axis=0)
    pixels = np.ones((height, width, 4), np.float32)
    for place, part in sources.items():
        own = read_linear_pixels(part.texture.image)
        own = own[
            np.ix_(np.arange(height) * own.shape[0] // height, np.arange(width) * own.shape[1] // width)
        ]
        pixels[..., place] = own[..., :3] @ _LUMINANCE if part.component is None else own[..., part.component]
    return image_from_pixels(name, pixels)
