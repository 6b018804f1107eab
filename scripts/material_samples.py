"""Procedural materials of many kinds, for the picture in the docs and for the tests of baking."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from polykeep.blender.access import mesh_of, present

RED, BLUE, GOLD = (0.7, 0.04, 0.03, 1), (0.02, 0.1, 0.6, 1), (0.9, 0.55, 0.12, 1)
GREEN, DARK = (0.05, 0.4, 0.08, 1), (0.02, 0.02, 0.03, 1)


class Nodes:
    """Adds nodes to a tree in one line each."""

    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def add(self, kind: str, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        """Adds a node and returns its outputs. An input takes a value, an output or a node's outputs."""
        node = self.tree.nodes.new(kind if kind.startswith("Node") else f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            source = value[0] if isinstance(value, bpy.types.bpy_prop_collection) else value
            if isinstance(source, bpy.types.NodeSocket):
                self.tree.links.new(source, node.inputs[key])
            else:
                node.inputs[key].default_value = source
        return node.outputs

    def ramp(self, factor: Any, low: Any, high: Any, start: float = 0.4, end: float = 0.6) -> Any:
        outputs = self.add("ValToRGB", {0: factor})
        first, last = outputs[0].node.color_ramp.elements
        first.position, first.color, last.position, last.color = start, low, end, high
        return outputs

    def noise(self, scale: float = 3.0) -> Any:
        return self.add("TexNoise", {"Scale": scale})

    def mask(self) -> Any:
        return self.ramp(self.noise(), (0, 0, 0, 1), (1, 1, 1, 1), 0.47, 0.53)

    def principled(self, color: Any, **inputs: Any) -> Any:
        named = {name.replace("_", " "): value for name, value in inputs.items()}
        return self.add("BsdfPrincipled", {"Base Color": color, **named})


def new_material(name: str, build: Callable[[Nodes], Any]) -> bpy.types.Material:
    """Returns a material whose surface is the shader that `build` returns."""
    material = bpy.data.materials.new(name)
    if not material.node_tree:
        material.use_nodes = True
    nodes = Nodes(material.node_tree)
    nodes.tree.nodes.clear()
    nodes.add("OutputMaterial", {"Surface": build(nodes)})
    return material


def add_ball(material: bpy.types.Material, segments: int = 24) -> bpy.types.Object:
    bpy.ops.mesh.primitive_uv_sphere_add(segments=segments, ring_count=segments // 2)
    ball = present(bpy.context.object)
    mesh_of(ball).shade_smooth()
    mesh_of(ball).materials.append(material)
    return ball


def stripes_image() -> bpy.types.Image:
    image: Any = bpy.data.images.new("Stripes", 16, 16)
    image.pixels.foreach_set(
        np.tile(np.repeat(np.array([RED, GOLD], np.float32), 4, axis=0), (32, 1)).ravel()
    )
    image.pack()
    return image


def marble(nodes: Nodes) -> Any:
    veins = nodes.add("TexWave", {"Scale": 1.0, "Distortion": 9.0, "Detail Scale": 2.5})
    return nodes.principled(
        nodes.ramp(veins[1], (0.01, 0.12, 0.1, 1), (0.6, 0.7, 0.6, 1), 0, 0.8), Roughness=0.2
    )


def bricks(nodes: Nodes) -> Any:
    inputs = {"Color1": RED, "Color2": (0.4, 0.12, 0.04, 1), "Mortar": (0.4, 0.4, 0.35, 1), "Scale": 3.0}
    pattern = nodes.add("TexBrick", {"Vector": nodes.add("TexCoord")["UV"], **inputs})
    return nodes.principled(pattern, Roughness=0.8)


def hammered_metal(nodes: Nodes) -> Any:
    dents = nodes.add("TexVoronoi", {"Vector": nodes.add("TexCoord")["Object"], "Scale": 3.0})
    height = nodes.add("Math", {0: dents, 1: 2.0}, operation="POWER")
    bump = nodes.add("Bump", {"Height": height, "Distance": 0.12})
    return nodes.principled(nodes.ramp(dents, GOLD, RED, 0.3, 1), Metallic=1.0, Roughness=0.35, Normal=bump)


def chipped_paint(nodes: Nodes) -> Any:
    metal = nodes.principled(GOLD, Metallic=1.0, Roughness=0.3)
    return nodes.add("MixShader", {0: nodes.mask(), 1: nodes.principled(BLUE, Roughness=0.7), 2: metal})


def lava(nodes: Nodes) -> Any:
    cracks = nodes.add("TexVoronoi", {"Scale": 4.0}, feature="DISTANCE_TO_EDGE")
    glow = nodes.add(
        "Emission", {"Color": nodes.ramp(cracks, (1, 0.15, 0, 1), (0, 0, 0, 1), 0, 0.12), 1: 2.0}
    )
    return nodes.add("AddShader", {0: nodes.add("BsdfDiffuse", {"Color": DARK}), 1: glow})


def lace(nodes: Nodes) -> Any:
    cloth = nodes.add("BsdfDiffuse", {"Color": GREEN})
    return nodes.add("MixShader", {0: nodes.mask(), 1: nodes.add("BsdfTransparent"), 2: cloth})


def diffuse_and_glossy(nodes: Nodes) -> Any:
    diffuse = nodes.add("BsdfDiffuse", {"Color": nodes.ramp(nodes.noise(), RED, BLUE)})
    glossy = nodes.add("BsdfAnisotropic", {"Color": GOLD, "Roughness": 0.3})
    return nodes.add("MixShader", {0: 0.3, 1: diffuse, 2: glossy})


def varnish(nodes: Nodes) -> Any:
    diffuse = nodes.add("BsdfDiffuse", {"Color": nodes.ramp(nodes.noise(), RED, GOLD)})
    glossy = nodes.add("BsdfAnisotropic", {"Color": (1, 1, 1, 1), "Roughness": 0.1})
    return nodes.add("MixShader", {0: nodes.add("Fresnel"), 1: diffuse, 2: glossy})


def stained_glass(nodes: Nodes) -> Any:
    color = nodes.ramp(nodes.noise(), (0.9, 0.3, 0.2, 1), (0.3, 0.6, 0.9, 1))
    return nodes.add("BsdfGlass", {"Color": color, "Roughness": 0.05, "IOR": 1.3})


def bottle_glass(nodes: Nodes) -> Any:
    return nodes.add("BsdfGlass", {"Color": (0.5, 0.85, 0.6, 1), "Roughness": 0.0})


def nested_groups(nodes: Nodes) -> Any:
    """The inner group paints a shader over the one that it is given, and the outer one uses it twice."""

    def new_group(name: str) -> tuple[Nodes, Any]:
        tree: Any = bpy.data.node_groups.new(name, "ShaderNodeTree")
        for socket, kind in (("Under", "Shader"), ("Color", "Color"), ("Scale", "Float")):
            tree.interface.new_socket(socket, socket_type=f"NodeSocket{kind}")
        tree.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
        return Nodes(tree), Nodes(tree).add("NodeGroupInput")

    inner, given = new_group("Spots")
    spots = inner.ramp(inner.noise(given["Scale"]), (0, 0, 0, 1), (1, 1, 1, 1), 0.52, 0.58)
    mixed = inner.add("MixShader", {0: spots, 1: given["Under"], 2: inner.principled(given["Color"])})
    inner.add("NodeGroupOutput", {0: mixed})
    outer, given = new_group("Two Coats")
    first = outer.add("Group", {0: given["Under"], 1: given["Color"], 2: 2.0}, node_tree=inner.tree)
    second = outer.add("Group", {0: first, 1: GOLD, 2: given["Scale"]}, node_tree=inner.tree)
    outer.add("NodeGroupOutput", {0: second})
    return nodes.add("Group", {0: nodes.principled(BLUE), 1: RED, 2: 4.0}, node_tree=outer.tree)


def adjusted_image(nodes: Nodes) -> Any:
    image = nodes.add("TexImage", image=stripes_image())
    return nodes.principled(nodes.add("HueSaturation", {"Hue": 0.8, "Color": image}))


def box_mapped_image(nodes: Nodes) -> Any:
    place = {"Vector": nodes.add("TexCoord")["Object"]}
    return nodes.principled(nodes.add("TexImage", place, image=stripes_image(), projection="BOX"))


def world_height(nodes: Nodes) -> Any:
    height = nodes.add("SeparateXYZ", {0: nodes.add("NewGeometry")["Position"]})["Z"]
    return nodes.principled(nodes.ramp(height, GREEN, RED, 0, 0.6))


def displaced(nodes: Nodes) -> Any:
    shader = nodes.principled(BLUE, Roughness=nodes.ramp(nodes.noise(), (0.3,) * 4, (0.9,) * 4))
    bumps = nodes.add("Displacement", {"Height": nodes.noise(5.0), "Scale": 0.25})
    nodes.add("OutputMaterial", {"Surface": shader, "Displacement": bumps}, target="CYCLES")
    return shader


SAMPLES: dict[str, Callable[[Nodes], Any]] = {
    build.__name__: build
    for build in (
        *(marble, bricks, hammered_metal, chipped_paint, lava, lace, diffuse_and_glossy, varnish),
        *(stained_glass, bottle_glass, nested_groups, adjusted_image, box_mapped_image, world_height),
        displaced,
    )
}
