"""Builds the temporary materials that formats write in place of the artist's."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Node, NodeSocket

from ....mesh.arrays import Floats
from ...access import narrow, present
from ...temporary import Scratch
from ..images import build_image, image_from_pixels
from ..nodes import inputs_of, node_of, outputs_of, set_socket_value, socket_value
from ..shader_inputs import linked_output
from .baker import Bake
from .graph import GROUP_TYPES
from .recipes import Recipe
from .surfaces import ALPHA, COLOR, EMISSION, METALLIC, NORMAL, ROUGHNESS, STRENGTH
from .values import ONE, Constant, Linked

# Formats refuse these beyond the range from 0 to 1.
_FRACTIONS = (COLOR, ALPHA, ROUGHNESS, METALLIC)


def build_material(name: str, recipe: Recipe, bake: Bake, scratch: Scratch) -> bpy.types.Material:
    """Returns a material with the original's settings, and with one Principled BSDF that has the bake."""
    material = scratch.add(recipe.material.copy())
    material.name = name
    material.use_fake_user = False
    material.animation_data_clear()
    builder = _TreeBuilder(material, bake.uv_map, scratch)

    constants = {name: value for name, value in recipe.kept.items() if isinstance(value, tuple)}
    constants |= {name: layer.average for name, layer in bake.layers.items() if name != NORMAL}
    textures = {
        name: layer.pixels
        for name, layer in bake.layers.items()
        if name in recipe.baked and layer.pixels is not None
    }
    if EMISSION in bake.layers:  # A texture holds nothing above 1, so the strength takes the rest.
        peak = max(1.0, float(np.max(textures.get(EMISSION, constants[EMISSION]))))
        constants[STRENGTH] = tuple(value * peak for value in constants[STRENGTH])
        constants[EMISSION] = tuple(value / peak for value in constants[EMISSION])
        if EMISSION in textures:
            textures[EMISSION] = textures[EMISSION] / peak

    for input_name, constant in constants.items():
        builder.set_constant(input_name, constant)
    for input_name, value in recipe.kept.items():
        if isinstance(value, Linked):
            builder.copy_nodes(input_name, value.source.socket)
    builder.add_textures(textures, constants.get(COLOR, ONE))
    return material


class _TreeBuilder:
    """Replaces the nodes of a material."""

    def __init__(self, material: bpy.types.Material, uv_map: str, scratch: Scratch) -> None:
        self._name = material.name
        self._tree = tree = present(material.node_tree)
        self._uv_map = uv_map
        self._scratch = scratch
        self._copies: dict[Node, Node] = {}
        tree.animation_data_clear()
        _clear_nodes(tree)
        shader = tree.nodes.new("ShaderNodeBsdfPrincipled")
        output = tree.nodes.new("ShaderNodeOutputMaterial")
        tree.links.new(outputs_of(shader)[0], inputs_of(output)["Surface"])
        # Blender does not find by name the inputs that the node's settings have put out of use.
        self._inputs = {socket.name: socket for socket in inputs_of(shader)}

    def set_constant(self, name: str, value: Constant) -> None:
        socket = self._inputs[name]
        if name in _FRACTIONS:
            value = tuple(np.clip(value, 0, 1).tolist())
        by_type: dict[str, Any] = {"RGBA": (*value, 1), "VECTOR": value, "BOOLEAN": value[0] >= 0.5}
        set_socket_value(socket, by_type.get(socket.type, value[0]))

    def copy_nodes(self, name: str, output: NodeSocket) -> None:
        """Feeds an input from copies of the nodes of a plain texture, which may be inside a group."""
        self._tree.links.new(self._copied(output), self._inputs[name])

    def add_textures(self, textures: dict[str, Floats], color: Constant) -> None:
        """Adds an image for each input or pair of inputs. `color` goes with an alpha that varies alone."""
        link, inputs = self._tree.links.new, self._inputs
        if COLOR in textures or ALPHA in textures:
            alpha = textures[ALPHA][..., 0] if ALPHA in textures else 1
            outputs = self._add_image("Color", textures.get(COLOR, color), alpha, is_color=True)
            link(outputs["Color"], inputs[COLOR])
            if ALPHA in textures:
                link(outputs["Alpha"], inputs[ALPHA])
        components = {"Green": ROUGHNESS, "Blue": METALLIC}
        if ROUGHNESS in textures or METALLIC in textures:
            green, blue = (textures[name][..., 0] if name in textures else 1 for name in components.values())
            packed = np.stack(np.broadcast_arrays(1, green, blue), axis=-1)
            separator = self._tree.nodes.new("ShaderNodeSeparateColor")
            link(self._add_image("Roughness Metallic", packed)["Color"], inputs_of(separator)[0])
            for component, name in components.items():
                if name in textures:
                    link(outputs_of(separator)[component], inputs[name])
        if EMISSION in textures:
            link(self._add_image("Emission", textures[EMISSION], is_color=True)["Color"], inputs[EMISSION])
        if NORMAL in textures:
            normal_map = narrow(self._tree.nodes.new("ShaderNodeNormalMap"), bpy.types.ShaderNodeNormalMap)
            normal_map.uv_map = self._uv_map
            link(self._add_image("Normal", textures[NORMAL])["Color"], inputs_of(normal_map)["Color"])
            link(outputs_of(normal_map)[0], inputs[NORMAL])

    def _add_image(
        self, role: str, colors: Floats | Constant, alpha: Floats | float = 1, is_color: bool = False
    ) -> bpy.types.NodeOutputs:
        pixels = np.empty((*(np.shape(colors)[:-1] or np.shape(alpha)), 4), np.float32)
        pixels[..., :3], pixels[..., 3] = colors, alpha
        image = build_image(image_from_pixels(f"{self._name} {role}", pixels, to_srgb=is_color), is_color)
        node = narrow(self._tree.nodes.new("ShaderNodeTexImage"), bpy.types.ShaderNodeTexImage)
        node.image = self._scratch.add(present(image))
        node.extension = "EXTEND"
        if self._uv_map:
            uvs = narrow(self._tree.nodes.new("ShaderNodeUVMap"), bpy.types.ShaderNodeUVMap)
            uvs.uv_map = self._uv_map
            self._tree.links.new(outputs_of(uvs)[0], inputs_of(node)["Vector"])
        return outputs_of(node)

    def _copied(self, output: NodeSocket) -> NodeSocket:
        node = node_of(output)
        if node not in self._copies:
            copy = self._copies[node] = self._tree.nodes.new(node.bl_idname)
            for setting in node.bl_rna.properties:
                if not setting.is_readonly and setting.identifier not in Node.bl_rna.properties:
                    setattr(copy, setting.identifier, getattr(node, setting.identifier))
            if node.type in ("RGB", "VALUE"):
                set_socket_value(outputs_of(copy)[0], socket_value(output))
            for socket, copied_socket in zip(inputs_of(node), inputs_of(copy), strict=True):
                set_socket_value(copied_socket, socket_value(socket))
                if source := linked_output(socket):
                    self._tree.links.new(self._copied(source), copied_socket)
        return outputs_of(self._copies[node])[list(outputs_of(node)).index(output)]


def _clear_nodes(tree: bpy.types.NodeTree) -> None:
    """Removes all nodes but the group in which the glTF add-on finds occlusion, and those that feed it."""
    waiting: list[Node] = [node for node in tree.nodes if _is_gltf_output(node)]
    kept = set(waiting)
    while waiting:
        for socket in inputs_of(waiting.pop()):
            sources = {present(link.from_node) for link in present(socket.links)} - kept
            kept |= sources
            waiting += sources
    for node in [node for node in tree.nodes if node not in kept]:
        tree.nodes.remove(node)


def _is_gltf_output(node: Node) -> bool:
    group = node.node_tree if isinstance(node, GROUP_TYPES) else None
    return group is not None and group.name.lower().startswith(("gltf material output", "gltf settings"))
