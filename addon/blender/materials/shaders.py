"""What a material's nodes hold. Formats keep, at most, the inputs of one Principled BSDF."""

from functools import cache
from typing import Any

import bpy

from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ..losses import BlenderLoss
from ..rna.values import is_finite, json_value, set_setting
from ..temporary import Scratch
from .shader_inputs import trace, trace_uvs, upstream

_ASPECTS = {
    **dict.fromkeys(
        ["Base Color", "Alpha", "Roughness", "Metallic", "Normal", "Emission Color", "Emission Strength"],
        Aspect.SHADER_INPUTS,
    ),
    **dict.fromkeys(
        [
            *("Transmission Weight", "Coat Weight", "Coat Roughness", "Coat Normal", "Sheen Weight"),
            *("Sheen Tint", "Sheen Roughness", "Specular IOR Level", "Specular Tint", "Anisotropic"),
            *("Anisotropic Rotation", "Tangent", "IOR"),
        ],
        Aspect.SHADER_LAYERS,
    ),
}
# An input that does nothing while another is at its default.
_SWITCHES = {
    "Subsurface": "Subsurface Weight",
    "Coat": "Coat Weight",
    "Sheen": "Sheen Weight",
    "Thin Film": "Thin Film Thickness",
}
# glTF has an index of refraction only beside one of these.
_WITH_IOR = {"Transmission Weight", "Specular IOR Level", "Specular Tint"}


def shader_tree(block: Any) -> bpy.types.ShaderNodeTree | None:
    """Before 5.0 a material may have nodes and not use them; from 5.0 asking is deprecated."""
    return block.node_tree if bpy.app.version >= (5, 0) or block.use_nodes else None


def principled_shader(material: bpy.types.Material) -> Any:
    """The stubs do not know that its inputs have values."""
    tree = shader_tree(material)
    output = tree.get_output_node("ALL") if tree else None
    surface = upstream(output.inputs["Surface"]) if output else None
    return surface.node if surface and surface.node.type == "BSDF_PRINCIPLED" else None


@cache
def _default_inputs() -> dict[str, Any]:
    with Scratch() as scratch:
        node: Any = scratch.add(bpy.data.node_groups.new("", "ShaderNodeTree")).nodes.new(
            "ShaderNodeBsdfPrincipled"
        )
        return {each.name: json_value(each.default_value) for each in node.inputs}


def capture_shader_inputs(material: bpy.types.Material, inventory: Inventory) -> dict[str, Any]:
    """The constants that only our extras can keep. All else goes into the inventory."""
    constants: dict[str, Any] = {}
    name, tree, shader = material.name, shader_tree(material), principled_shader(material)
    if tree is None:
        return constants
    if shader is None:
        inventory.add(Aspect.SHADER_NODES, name, "a shader other than a Principled BSDF")
        return constants
    for socket in tree.get_output_node("ALL").inputs:
        if socket.name != "Surface" and socket.is_linked:
            inventory.add(Aspect.SHADER_NODES, name, socket.name)
    defaults = _default_inputs()
    changed = {
        each.name: each
        for each in shader.inputs
        if each.is_linked or json_value(each.default_value) != defaults[each.name]
    }
    if not (shader.inputs["Emission Strength"].is_linked or shader.inputs["Emission Strength"].default_value):
        changed.pop("Emission Color", None)
    for label, socket in changed.items():
        switch = next((each for start, each in _SWITCHES.items() if label.startswith(start)), label)
        if switch not in changed or (label == "Base Color" and not socket.is_linked):
            continue
        is_lone_ior = label == "IOR" and _WITH_IOR.isdisjoint(changed)
        aspect = Aspect.SHADER_NODES if is_lone_ior else _ASPECTS.get(label, Aspect.SHADER_NODES)
        value = json_value(socket.default_value)
        if (
            Aspect.SETTINGS in inventory.kept
            and aspect is not Aspect.SHADER_INPUTS
            and not socket.is_linked
            and is_finite(value)
        ):
            constants[label] = value
        elif inventory.add(aspect, name, label) and (problem := _problem(socket)):
            inventory.add(Aspect.SHADER_NODES, name, problem)
    return constants


def apply_shader_inputs(material: bpy.types.Material, constants: dict[str, Any], losses: Losses) -> None:
    shader = principled_shader(material) if constants else None
    for label, value in constants.items():
        socket = shader and shader.inputs.get(label)
        if not (socket and set_setting(socket, "default_value", value)):
            losses.add(BlenderLoss.REFUSED_SETTINGS, material.name, label)


def _problem(socket: Any) -> str | None:
    """What is wrong with an input's nodes, unless they only multiply a constant, a texture and a colour."""
    label, output = socket.name, upstream(socket)
    if output is None or (label == "Tangent" and output.node.type == "TANGENT"):
        return None
    if socket.type == "VECTOR":
        if output.node.type != "NORMAL_MAP" or output.node.space != "TANGENT":
            return f"the nodes of {label}"
        socket = output.node.inputs["Color"]
    product = trace(socket)
    if not product.is_understood:
        return f"the nodes of {label}"
    node = product.texture
    if node and not (
        node.image and node.image.source in ("FILE", "GENERATED", "TILED") and node.image.size[0]
    ):
        return f"the missing or moving image of {label}"
    if node and (trace_uvs(node) is None or node.projection != "FLAT" or node.extension == "CLIP"):
        return f"the mapping of {node.image.name}"
    return None
