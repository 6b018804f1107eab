"""Decides which inputs of a material stay as they are, and which are baked."""

from collections.abc import Set
from dataclasses import dataclass, field

import bpy

from ....scene.losses import Losses
from ...access import narrow
from ..nodes import inputs_of
from ..shaders import LAYER_WEIGHTS, principled_shader, shader_tree
from .dependencies import Dependencies, Scope
from .graph import Graph, Port
from .layers import transmission_as_alpha, with_usual_specular
from .losses import BakeLoss
from .plain import PlainInputs
from .surfaces import (
    ALPHA,
    COLOR,
    DIRECTIONS,
    EMISSION,
    METALLIC,
    NORMAL,
    ROUGHNESS,
    SPECULAR,
    STRENGTH,
    TRANSMISSION,
    Surface,
    SurfaceReader,
)
from .values import ONE, ZERO, SurfaceNormal, Value, linked_parts, multiply

# Formats have a texture for each of these, and the two inputs of a pair share theirs.
_TEXTURES = ((COLOR, ALPHA), (ROUGHNESS, METALLIC), (EMISSION,), (NORMAL,))


@dataclass(eq=False)
class Recipe:
    """How to make a material that formats can hold from one that they cannot."""

    material: bpy.types.Material
    # These inputs are constants or plain textures.
    kept: Surface = field(default_factory=dict)
    baked: Surface = field(default_factory=dict)
    # These vary, but get no texture.
    averaged: Surface = field(default_factory=dict)
    dependencies: Dependencies = field(default_factory=Dependencies)
    left_out: set[str] = field(default_factory=set)

    @property
    def needs_cycles(self) -> bool:
        return bool(self.baked or self.averaged)

    def warn(self, losses: Losses) -> None:
        """Names what the baked material lacks."""
        for part in self.left_out | self.dependencies.surroundings:
            losses.add(BakeLoss.BAKE_LEFT_OUT, self.material.name, part)
        for effect in self.dependencies.view_effects:
            losses.add(BakeLoss.BAKE_VIEW, self.material.name, effect)


def output_node(material: bpy.types.Material) -> bpy.types.Node | None:
    """Returns the Material Output that Cycles uses, or else the one for EEVEE."""
    tree = shader_tree(material)
    if tree is None:
        return None
    return tree.get_output_node("CYCLES") or tree.get_output_node("EEVEE")


def read_recipe(material: bpy.types.Material, colors: Set[str], is_basic: bool) -> Recipe | None:
    """Returns the recipe for meshes with these colour attributes, or None if baking would gain nothing.

    A basic format has only base colour with alpha, roughness, metallic, emission and normals.
    """
    output = output_node(material)
    if output is None:
        return None
    graph = Graph()
    ports = {socket.name: Port(socket) for socket in inputs_of(output)}
    reader = SurfaceReader(graph)
    surface = _without_idle_inputs(reader.read(ports["Surface"]))
    if not reader.has_shader:
        return None

    recipe = Recipe(material, left_out=reader.left_out)
    recipe.dependencies.view_effects |= reader.view_effects
    shader = graph.source(ports["Surface"])
    is_held = shader is not None and shader.node == principled_shader(material)
    if is_basic and surface.get(TRANSMISSION, ZERO) != ZERO:
        surface, is_held = transmission_as_alpha(surface), False
        recipe.left_out.add("refraction")
    plain = PlainInputs(graph, colors, is_basic)
    is_matte = surface.get(SPECULAR) == ZERO
    if is_basic and is_matte and not is_held and plain.product(COLOR, surface[COLOR]) is None:
        surface = with_usual_specular(surface)
    has_displacement = _add_displacement(recipe, graph, ports["Displacement"])
    _sort_inputs(recipe, surface, plain)
    if has_displacement:
        recipe.baked.setdefault(NORMAL, recipe.kept.pop(NORMAL, SurfaceNormal()))
    if is_held and not recipe.needs_cycles:
        return None

    for name, value in (recipe.baked | recipe.averaged).items():
        for part in linked_parts(value):
            is_normal = name == NORMAL and part.port.socket.type == "VECTOR"
            recipe.dependencies.add(graph, part.port, is_normal)
    recipe.left_out |= {
        name for name in ("Volume", "Thickness") if name in ports and graph.source(ports[name])
    }
    animation = narrow(output.id_data, bpy.types.NodeTree).animation_data
    if animation and (animation.action or animation.drivers or animation.nla_tracks):
        recipe.left_out.add("animation")
    return recipe


def _without_idle_inputs(surface: Surface) -> Surface:
    """Returns the inputs that affect the look. A surface that reflects nothing is matte."""
    idle = tuple(layer for layer, weight in LAYER_WEIGHTS.items() if surface.get(weight, ZERO) == ZERO)
    inputs = {name: value for name, value in surface.items() if not name.startswith(idle)}
    if ROUGHNESS not in inputs:
        inputs = {METALLIC: ZERO} | inputs | {ROUGHNESS: ONE, SPECULAR: ZERO}
    if ZERO in (inputs[EMISSION], inputs[STRENGTH]):
        inputs |= {EMISSION: ZERO, STRENGTH: ZERO}
    return {name: value for name, value in inputs.items() if value != SurfaceNormal()}


def _add_displacement(recipe: Recipe, graph: Graph, port: Port) -> bool:
    """Notes what the displacement depends on, and tells whether it can be baked as a bump."""
    if not graph.source(port):
        return False
    dependencies = Dependencies()
    dependencies.add(graph, port, is_normal=True)
    recipe.left_out |= dependencies.obstacles
    if dependencies.obstacles:
        return False
    if recipe.material.displacement_method != "BUMP":
        recipe.left_out.add("the shape that Displacement gives")
    recipe.dependencies.add(graph, port, is_normal=True)
    recipe.dependencies.scope = max(recipe.dependencies.scope, Scope.SCALE)
    return True


def _sort_inputs(recipe: Recipe, surface: Surface, plain: PlainInputs) -> None:
    """Puts each input into `kept`, `baked` or `averaged`."""
    if not _is_constant(surface[STRENGTH]):
        surface = surface | {EMISSION: multiply(surface[EMISSION], surface[STRENGTH]), STRENGTH: ONE}
    varying = {name: value for name, value in surface.items() if not _is_constant(value)}
    unheld = plain.unheld(surface)
    for names in _TEXTURES:
        if not unheld.isdisjoint(names):
            recipe.baked |= {name: varying[name] for name in names if name in varying}
    for name, value in surface.items():
        if name in recipe.baked:
            continue
        if name not in unheld:
            recipe.kept[name] = value
        elif name in DIRECTIONS:
            recipe.left_out.add(name)
        else:
            recipe.averaged[name] = value


def _is_constant(value: Value) -> bool:
    return isinstance(value, tuple)
