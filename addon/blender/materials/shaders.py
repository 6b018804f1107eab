"""Finds what a material's nodes hold. Formats keep, at most, the inputs of one Principled BSDF."""

from functools import cache
from typing import Any

import bpy

from ...scene.aspects import Aspect
from ..access import present
from ..losses import BlenderLoss
from ..rna.reader import RecordReader
from ..rna.values import assign, is_finite, json_value, stored_value
from ..rna.writer import RecordWriter
from ..temporary import Scratch
from .nodes import inputs_of, node_of, socket_value
from .shader_inputs import linked_output, trace, trace_uvs

# A new world or light has one shader node and one output node.
DEFAULT_NODE_COUNT = 2
_MAIN_INPUTS = (
    "Base Color",
    "Alpha",
    "Roughness",
    "Metallic",
    "Normal",
    "Emission Color",
    "Emission Strength",
)
# glTF has these in its material extensions.
_LAYER_INPUTS = (
    *("Transmission Weight", "Coat Weight", "Coat Roughness", "Coat Normal", "Sheen Weight", "Sheen Tint"),
    *("Sheen Roughness", "Specular IOR Level", "Specular Tint", "Anisotropic", "Anisotropic Rotation"),
    *("Tangent", "IOR"),
)
# An input whose name starts with one of these keys does nothing while the key's input is at its default.
LAYER_WEIGHTS = {
    "Subsurface": "Subsurface Weight",
    "Coat": "Coat Weight",
    "Sheen": "Sheen Weight",
    "Thin Film": "Thin Film Thickness",
}
# glTF has an index of refraction only beside one of these.
_INPUTS_WITH_IOR = {"Transmission Weight", "Specular IOR Level", "Specular Tint"}


def shader_tree(block: Any) -> bpy.types.ShaderNodeTree | None:
    """Returns the nodes that a material, light or world uses. From Blender 5, `use_nodes` is always on."""
    return block.node_tree if bpy.app.version >= (5, 0) or block.use_nodes else None


def principled_shader(material: bpy.types.Material) -> bpy.types.Node | None:
    """Returns the Principled BSDF that is plugged into the material's output, or None."""
    tree = shader_tree(material)
    output = tree.get_output_node("ALL") if tree else None
    surface = linked_output(inputs_of(output)["Surface"]) if output else None
    return node_of(surface) if surface and node_of(surface).type == "BSDF_PRINCIPLED" else None


def read_shader_inputs(material: bpy.types.Material, reader: RecordReader) -> dict[str, Any]:
    """Returns the constant inputs that formats have no place for, and notes all that a format would lose.

    With the source kept, only viewers lose anything.
    """
    if not reader.keeps_source:
        return _read_shader_inputs(material, reader)
    for_viewers = RecordReader(lambda _: None, reader.kept)
    constants = _read_shader_inputs(material, for_viewers)
    for omission in for_viewers.omissions:
        reader.omit(omission.what, BlenderLoss.VIEWER_LOOKS)
    return constants


def _read_shader_inputs(material: bpy.types.Material, reader: RecordReader) -> dict[str, Any]:
    tree, shader = shader_tree(material), principled_shader(material)
    if tree is None:
        return {}
    if shader is None:
        reader.omit("a shader other than a Principled BSDF", Aspect.SHADER_NODES)
        return {}
    for socket in inputs_of(present(tree.get_output_node("ALL"))):
        if socket.name != "Surface" and socket.is_linked:
            reader.omit(socket.name, Aspect.SHADER_NODES)

    constants = {}
    inputs = _effective_inputs(shader)
    for name, socket in inputs.items():
        aspect = _aspect_of(name, inputs)
        is_constant = not socket.is_linked and is_finite(json_value(socket_value(socket)))
        if is_constant and aspect is not Aspect.SHADER_INPUTS and Aspect.SETTINGS in reader.kept:
            constants[name] = stored_value(socket_value(socket))
        elif reader.can_keep(aspect, name) and (problem := _problem(socket)):
            reader.omit(problem, Aspect.SHADER_NODES)
    return constants


def write_shader_inputs(
    material: bpy.types.Material, constants: dict[str, Any], writer: RecordWriter
) -> None:
    shader = principled_shader(material)
    for name, value in constants.items():
        socket = inputs_of(shader).get(name) if shader else None
        if not (socket and assign(socket, "default_value", value)):
            writer.refuse(name)


@cache
def _default_inputs() -> dict[str, Any]:
    with Scratch() as scratch:
        tree = scratch.add(bpy.data.node_groups.new("", "ShaderNodeTree"))
        shader = tree.nodes.new("ShaderNodeBsdfPrincipled")
        return {socket.name: json_value(socket_value(socket)) for socket in inputs_of(shader)}


def _effective_inputs(shader: bpy.types.Node) -> dict[str, bpy.types.NodeSocket]:
    """Returns the inputs that were changed and that affect the look. Every format has a plain base colour."""
    defaults = _default_inputs()
    changed = {
        socket.name: socket
        for socket in inputs_of(shader)
        if socket.is_linked or json_value(socket_value(socket)) != defaults[socket.name]
    }
    strength = inputs_of(shader)["Emission Strength"]
    if not (strength.is_linked or socket_value(strength)):
        changed.pop("Emission Color", None)
    if not inputs_of(shader)["Base Color"].is_linked:
        changed.pop("Base Color", None)
    idle_layers = tuple(layer for layer, weight in LAYER_WEIGHTS.items() if weight not in changed)
    return {name: socket for name, socket in changed.items() if not name.startswith(idle_layers)}


def _aspect_of(name: str, inputs: dict[str, bpy.types.NodeSocket]) -> Aspect:
    if name in _MAIN_INPUTS:
        return Aspect.SHADER_INPUTS
    is_lone_ior = name == "IOR" and _INPUTS_WITH_IOR.isdisjoint(inputs)
    return Aspect.SHADER_LAYERS if name in _LAYER_INPUTS and not is_lone_ior else Aspect.SHADER_NODES


def _problem(socket: bpy.types.NodeSocket) -> str | None:
    """Describes why no format can hold an input's nodes. They may multiply a constant, texture and colour."""
    name, output = socket.name, linked_output(socket)
    if output is None or (name == "Tangent" and node_of(output).type == "TANGENT"):
        return None
    if socket.type == "VECTOR":
        normal_map = node_of(output)
        if not isinstance(normal_map, bpy.types.ShaderNodeNormalMap) or normal_map.space != "TANGENT":
            return f"the nodes of {name}"
        socket = inputs_of(normal_map)["Color"]
    product = trace(socket)
    if not product.is_understood:
        return f"the nodes of {name}"
    texture = product.texture
    if texture is None:
        return None
    image = texture.image
    if not (image and image.source in ("FILE", "GENERATED", "TILED") and image.size[0]):
        return f"the missing or moving image of {name}"
    if trace_uvs(texture) is None or texture.projection != "FLAT" or texture.extension == "CLIP":
        return f"the mapping of {image.name}"
    return None
