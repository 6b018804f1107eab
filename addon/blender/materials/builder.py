"""Builds Blender materials round a Principled BSDF."""

from typing import Any

import bpy

from ...scene.losses import Losses
from ...scene.materials import Channel, Image, Material, Texture
from ..losses import BlenderLoss
from .collector import WRAPS
from .images import build_image

_COLUMN, _ROW = 300, 320


class MaterialBuilder:
    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._materials: dict[Material, bpy.types.Material] = {}
        self._images: dict[tuple[Image, bool], Any] = {}
        self._tree: Any = None
        self._row = 0

    def material(self, material: Material | None) -> bpy.types.Material | None:
        if material is None:
            return None
        if material not in self._materials:
            self._materials[material] = self._build(material)
        return self._materials[material]

    def by_name(self) -> dict[str, list[bpy.types.Material]]:
        return {material.name: [built] for material, built in self._materials.items()}

    def _build(self, material: Material) -> bpy.types.Material:
        created: Any = bpy.data.materials.new(material.name)
        if not created.node_tree:
            created.use_nodes = True
        self._tree, self._row = created.node_tree, 0
        inputs = next(node for node in self._tree.nodes if node.type == "BSDF_PRINCIPLED").inputs
        base, orm, emissive = material.base_color, material.orm, material.emissive
        created.diffuse_color, (_, created.roughness, created.metallic) = base.factor, orm.factor

        sources = self._sources(base, is_color=True)
        self._feed(inputs["Base Color"], (*base.factor[:3], 1), [each.outputs["Color"] for each in sources])
        self._feed(
            inputs["Alpha"],
            base.factor[3],
            [each.outputs["Alpha"] for each in sources if material.uses_alpha],
        )

        parts = [
            self._node("ShaderNodeSeparateColor", 2, Color=each.outputs["Color"])
            for each in self._sources(orm, False)
        ]
        self._feed(inputs["Roughness"], orm.factor[1], [each.outputs["Green"] for each in parts])
        self._feed(
            inputs["Metallic"], orm.factor[2], [each.outputs["Blue"] for each in parts if orm.factor[2]]
        )
        if orm.factor[0]:
            self._losses.add(BlenderLoss.OCCLUSION, material.name)

        strength = max(1.0, *emissive.factor)
        sources = self._sources(emissive, is_color=True)
        color = (*(value / strength for value in emissive.factor), 1)
        self._feed(inputs["Emission Color"], color, [each.outputs["Color"] for each in sources])
        inputs["Emission Strength"].default_value = strength

        for source in self._sources(material.normal, is_color=False)[:1]:
            normal_map = self._node("ShaderNodeNormalMap", 1, Color=source.outputs["Color"])
            normal_map.inputs["Strength"].default_value = material.normal_strength
            normal_map.uv_map = material.normal.texture.uv_map if material.normal.texture else ""
            self._tree.links.new(normal_map.outputs[0], inputs["Normal"])
        return created

    def _node(self, kind: str, column: int, **links: Any) -> Any:
        node = self._tree.nodes.new(kind)
        node.location = (-column * _COLUMN, _ROW * (2 - self._row))
        for name, output in links.items():
            self._tree.links.new(output, node.inputs[name])
        return node

    def _sources(self, channel: Channel, is_color: bool) -> list[Any]:
        """The nodes of a channel's texture and colour attribute."""
        sources = []
        if channel.texture and (image := self._image(channel.texture.image, is_color)):
            self._row += 1
            sources.append(self._texture_node(channel.texture, image))
        if channel.color is not None:
            self._row += 1
            sources.append(self._node("ShaderNodeVertexColor", 3))
            sources[-1].layer_name = channel.color
        return sources

    def _image(self, image: Image, is_color: bool) -> Any:
        if (image, is_color) not in self._images:
            self._images[image, is_color] = build_image(image, is_color)
            if self._images[image, is_color] is None:
                self._losses.add(BlenderLoss.UNREADABLE_IMAGES, image.name)
        return self._images[image, is_color]

    def _texture_node(self, texture: Texture, image: bpy.types.Image) -> Any:
        node = self._node("ShaderNodeTexImage", 3)
        node.image = image
        node.interpolation = "Closest" if texture.is_pixelated else "Linear"
        node.extension = next(name for name, wrap in WRAPS.items() if wrap == texture.wrap)
        if texture.uv_map or texture.transform:
            source = self._node("ShaderNodeUVMap", 5)
            source.uv_map = texture.uv_map
            if transform := texture.transform:
                source = self._node("ShaderNodeMapping", 4, Vector=source.outputs[0])
                source.inputs["Location"].default_value = (*transform.offset, 0)
                source.inputs["Rotation"].default_value = (0, 0, transform.rotation)
                source.inputs["Scale"].default_value = (*transform.scale, 1)
            self._tree.links.new(source.outputs[0], node.inputs["Vector"])
        return node

    def _feed(self, socket: Any, factor: Any, outputs: list[Any]) -> None:
        """Give a socket the product of a factor and some outputs."""
        socket.default_value = factor
        is_color = socket.type == "RGBA"
        terms = [*outputs, *([] if factor == ((1, 1, 1, 1) if is_color else 1) else [None])]
        if not outputs:
            return
        product = terms[0]
        for term in terms[1:]:
            node = self._node("ShaderNodeMix" if is_color else "ShaderNodeMath", 1)
            node.hide = True
            node.location.y -= 50 * sum(other.location.x == node.location.x for other in self._tree.nodes)
            if is_color:
                node.data_type, node.blend_type, node.inputs[0].default_value = "RGBA", "MULTIPLY", 1
            else:
                node.operation = "MULTIPLY"
            first, second = [each for each in node.inputs if each.enabled][-2:]
            self._tree.links.new(product, first)
            second.default_value = factor
            if term:
                self._tree.links.new(term, second)
            product = next(each for each in node.outputs if each.enabled)
        self._tree.links.new(product, socket)
