"""Builds Blender materials around a Principled BSDF."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import bpy
from bpy.types import Node, NodeSocket

from ...scene.losses import Losses
from ...scene.materials import Channel, Image, Material, Texture
from ...storage.image_headers import ImageBudget
from ..access import narrow, present
from ..losses import BlenderLoss
from .collector import WRAPS
from .images import build_image
from .leftovers import Leftovers
from .nodes import enabled_inputs, inputs_of, outputs_of, set_socket_value

_Node = TypeVar("_Node", bound=Node)
# Takes an image and whether it holds colours. Returns None if the image cannot be decoded.
_LoadImage = Callable[[Image, bool], bpy.types.Image | None]

# Nodes are laid out on a grid, whose columns are counted leftwards from the shader.
_COLUMN_WIDTH = 300
_ROW_HEIGHT = 320
_COLLAPSED_NODE_HEIGHT = 50
_WHITE = (1, 1, 1, 1)
_EXTENSIONS = {wrap: extension for extension, wrap in WRAPS.items()}


class MaterialBuilder:
    """Builds the materials of one import. Each material and each image is built only once."""

    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self.leftovers = Leftovers()
        self.built: dict[Material, bpy.types.Material] = {}
        self._images: dict[tuple[Image, bool], bpy.types.Image | None] = {}
        self._image_budget = ImageBudget()

    def material(self, material: Material | None) -> bpy.types.Material | None:
        """Returns the Blender material for a material of the scene model, building it on first use."""
        if material is None:
            return None
        if material not in self.built:
            self.built[material] = self._build(material)
        return self.built[material]

    def _build(self, material: Material) -> bpy.types.Material:
        built = bpy.data.materials.new(material.name)
        if not built.node_tree:
            built.use_nodes = True
        occlusion, roughness, metallic = material.orm.factor
        built.diffuse_color = material.base_color.factor
        built.roughness = roughness
        built.metallic = metallic

        tree = _TreeBuilder(present(built.node_tree), self._load_image)
        tree.add_base_color(material.base_color, material.uses_alpha)
        tree.add_roughness_and_metallic(material.orm)
        if occlusion:
            self._losses.add(BlenderLoss.OCCLUSION, material.name)
        tree.add_emission(material.emissive)
        tree.add_normal_map(material.normal, material.normal_strength)
        return built

    def _load_image(self, image: Image, is_color: bool) -> bpy.types.Image | None:
        key = (image, is_color)
        if key not in self._images and not self._image_budget.admits(image.data):
            self._images[key] = None
            self._losses.add(BlenderLoss.OVERSIZED_IMAGES, image.name)
        if key not in self._images:
            self._images[key] = build_image(image, is_color)
            if self._images[key] is None:
                self._losses.add(BlenderLoss.UNREADABLE_IMAGES, image.name)
        return self._images[key]


class _TreeBuilder:
    """Adds the nodes that feed the Principled BSDF of one new material."""

    def __init__(self, tree: bpy.types.NodeTree, load_image: _LoadImage) -> None:
        self._tree = tree
        self._load_image = load_image
        self._inputs = inputs_of(next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"))
        self._row = 0

    def add_base_color(self, channel: Channel, uses_alpha: bool) -> None:
        sources = self._add_sources(channel, is_color=True)
        self._feed("Base Color", (*channel.factor[:3], 1), _outputs(sources, "Color"))
        self._feed("Alpha", channel.factor[3], _outputs(sources, "Alpha") if uses_alpha else [])

    def add_roughness_and_metallic(self, orm: Channel) -> None:
        _, roughness, metallic = orm.factor
        separators = [
            self._add_node(bpy.types.ShaderNodeSeparateColor, column=2, Color=color)
            for color in _outputs(self._add_sources(orm, is_color=False), "Color")
        ]
        self._feed("Roughness", roughness, _outputs(separators, "Green"))
        self._feed("Metallic", metallic, _outputs(separators, "Blue") if metallic else [])

    def add_emission(self, channel: Channel) -> None:
        strength = max(1.0, *channel.factor)
        color = (*(value / strength for value in channel.factor), 1)
        sources = self._add_sources(channel, is_color=True)
        self._feed("Emission Color", color, _outputs(sources, "Color"))
        set_socket_value(self._inputs["Emission Strength"], strength)

    def add_normal_map(self, channel: Channel, strength: float) -> None:
        colors = _outputs(self._add_sources(channel, is_color=False), "Color")
        if not colors:
            return
        normal_map = self._add_node(bpy.types.ShaderNodeNormalMap, column=1, Color=colors[0])
        set_socket_value(inputs_of(normal_map)["Strength"], strength)
        normal_map.uv_map = channel.texture.uv_map if channel.texture else ""
        self._tree.links.new(outputs_of(normal_map)[0], self._inputs["Normal"])

    def _add_node(self, node_type: type[_Node], column: int, **links: NodeSocket) -> _Node:
        """Adds a node in the current row. Each keyword names an input, and gives the output to link to it."""
        node = narrow(self._tree.nodes.new(node_type.__name__), node_type)
        node.location = (-column * _COLUMN_WIDTH, _ROW_HEIGHT * (2 - self._row))
        for name, output in links.items():
            self._tree.links.new(output, inputs_of(node)[name])
        return node

    def _add_sources(self, channel: Channel, is_color: bool) -> list[Node]:
        """Adds and returns the nodes of a channel's texture and colour attribute, each in a new row."""
        sources: list[Node] = []
        if channel.texture and (image := self._load_image(channel.texture.image, is_color)):
            self._row += 1
            sources.append(self._add_texture(channel.texture, image))
        if channel.color is not None:
            self._row += 1
            attribute = self._add_node(bpy.types.ShaderNodeVertexColor, column=3)
            attribute.layer_name = channel.color
            sources.append(attribute)
        return sources

    def _add_texture(self, texture: Texture, image: bpy.types.Image) -> Node:
        node = self._add_node(bpy.types.ShaderNodeTexImage, column=3)
        node.image = image
        node.interpolation = "Closest" if texture.is_pixelated else "Linear"
        node.extension = _EXTENSIONS[texture.wrap]
        if texture.uv_map or texture.transform:
            self._tree.links.new(self._add_uvs(texture), inputs_of(node)["Vector"])
        return node

    def _add_uvs(self, texture: Texture) -> NodeSocket:
        """Adds the nodes that give a texture its coordinates, and returns their output."""
        uv_node = self._add_node(bpy.types.ShaderNodeUVMap, column=5)
        uv_node.uv_map = texture.uv_map
        uvs = outputs_of(uv_node)[0]
        if not texture.transform:
            return uvs
        mapping = self._add_node(bpy.types.ShaderNodeMapping, column=4, Vector=uvs)
        inputs = inputs_of(mapping)
        set_socket_value(inputs["Location"], (*texture.transform.offset, 0))
        set_socket_value(inputs["Rotation"], (0, 0, texture.transform.rotation))
        set_socket_value(inputs["Scale"], (*texture.transform.scale, 1))
        return outputs_of(mapping)[0]

    def _feed(self, input_name: str, factor: float | tuple[float, ...], outputs: list[NodeSocket]) -> None:
        """Gives one of the shader's inputs the product of a constant factor and some outputs."""
        socket = self._inputs[input_name]
        set_socket_value(socket, factor)
        if not outputs:
            return
        product = outputs[0]
        for output in outputs[1:]:
            product = self._multiply(product, output, factor)
        neutral_factor = _WHITE if isinstance(factor, tuple) else 1
        if factor != neutral_factor:
            product = self._multiply(product, None, factor)
        self._tree.links.new(product, socket)

    def _multiply(
        self, first: NodeSocket, second: NodeSocket | None, factor: float | tuple[float, ...]
    ) -> NodeSocket:
        """Adds a node that multiplies `first` by `second`, or else by the factor, and returns its output."""
        node = self._add_multiply_node(is_color=isinstance(factor, tuple))
        first_input, second_input = enabled_inputs(node)[-2:]
        self._tree.links.new(first, first_input)
        set_socket_value(second_input, factor)
        if second:
            self._tree.links.new(second, second_input)
        return next(output for output in outputs_of(node) if output.enabled)

    def _add_multiply_node(self, is_color: bool) -> Node:
        """Adds a collapsed Mix or Math node, moved down to clear the other nodes in its column."""
        node: Node
        if is_color:
            node = self._add_node(bpy.types.ShaderNodeMix, column=1)
            node.data_type = "RGBA"
            node.blend_type = "MULTIPLY"
            set_socket_value(inputs_of(node)[0], 1)
        else:
            node = self._add_node(bpy.types.ShaderNodeMath, column=1)
            node.operation = "MULTIPLY"
        node.hide = True
        nodes_in_column = sum(other.location.x == node.location.x for other in self._tree.nodes)
        node.location.y -= _COLLAPSED_NODE_HEIGHT * nodes_in_column
        return node


def _outputs(nodes: Iterable[Node], name: str) -> list[NodeSocket]:
    """Returns the output of this name from each node."""
    return [outputs_of(node)[name] for node in nodes]
