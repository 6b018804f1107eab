"""Turns any tree of shaders into the inputs of the one Principled BSDF that looks most like it."""

from typing import Any

from ..nodes import enabled_inputs, inputs_of
from .dependencies import Dependencies
from .graph import Graph, Port
from .values import (
    LUMINANCE,
    ONE,
    ZERO,
    Linked,
    SurfaceNormal,
    Value,
    add,
    blend,
    clamp,
    compute,
    default_value,
    divide,
    extreme_component,
    multiply,
    number,
    read_value,
    subtract,
)

# The keys are inputs of the Principled BSDF. A shader has no key for an input that does not affect it.
Surface = dict[str, Value]
COLOR, ALPHA, NORMAL = "Base Color", "Alpha", "Normal"
ROUGHNESS, METALLIC, SPECULAR = "Roughness", "Metallic", "Specular IOR Level"
EMISSION, STRENGTH, TRANSMISSION = "Emission Color", "Emission Strength", "Transmission Weight"
DIRECTIONS = (NORMAL, "Coat Normal", "Tangent")

_BLACK: Surface = {COLOR: ZERO, ALPHA: ONE, EMISSION: ZERO, STRENGTH: ZERO}
_MATTE: Surface = {METALLIC: ZERO, SPECULAR: ZERO, TRANSMISSION: ZERO}
_GLASS: Surface = {METALLIC: ZERO, TRANSMISSION: ONE}
_PAINT: Surface = {METALLIC: ZERO, TRANSMISSION: ZERO}
# However bright a glow is, it hides no more than this of what is behind it.
_MAX_GLOW_ALPHA = number(0.5)
_GLOW = {EMISSION: "Color", STRENGTH: "Strength"}
_ROUGH = {COLOR: "Color", NORMAL: NORMAL}
_SHINY = _ROUGH | {ROUGHNESS: ROUGHNESS}
# Each type of shader has its fixed inputs, and the names of its own sockets for the others.
_SHADERS: dict[str, tuple[Surface, dict[str, str]]] = {
    "BSDF_DIFFUSE": (_MATTE, _ROUGH),
    "BSDF_GLOSSY": ({METALLIC: ONE}, _SHINY),
    "BSDF_METALLIC": ({METALLIC: ONE}, _SHINY | {COLOR: COLOR}),
    "BSDF_GLASS": (_GLASS, _SHINY | {"IOR": "IOR"}),
    "BSDF_REFRACTION": (_GLASS, _SHINY | {"IOR": "IOR"}),
    "EMISSION": ({}, _GLOW),
    "BACKGROUND": ({}, _GLOW),
}
# These scatter light in ways that no format has, so they keep little more than their colour.
_COLOR_ONLY: dict[str, tuple[Surface, dict[str, str]]] = {
    **dict.fromkeys(("BSDF_TRANSLUCENT", "BSDF_TOON", "SUBSURFACE_SCATTERING"), (_MATTE, _ROUGH)),
    **dict.fromkeys(("BSDF_HAIR", "BSDF_HAIR_PRINCIPLED"), (_PAINT, {COLOR: "Color"})),
    "EEVEE_SPECULAR": (_PAINT, _SHINY | {COLOR: COLOR}),
}


class SurfaceReader:
    """Reads the shaders of one material, and notes what the result leaves out."""

    def __init__(self, graph: Graph) -> None:
        self.left_out: set[str] = set()
        self.view_effects: set[str] = set()
        # This says whether any shader could be read.
        self.has_shader = False
        self._graph = graph
        self._surfaces: dict[Port, Surface] = {}

    def read(self, port: Port) -> Surface:
        """Returns the surface that feeds a shader input."""
        shader = self._graph.source(port)
        if shader is None:
            return _BLACK
        if shader not in self._surfaces:
            self._surfaces[shader] = self._read_shader(shader, port)
        return self._surfaces[shader]

    def _read_shader(self, shader: Port, port: Port) -> Surface:
        node = shader.node
        if shader.socket.type != "SHADER":  # A colour that is used as a shader glows.
            color = self._value(port)
            self.has_shader |= isinstance(color, Linked) or node.type in ("RGB", "VALUE")
            return _BLACK | {EMISSION: color, STRENGTH: ONE}
        if node.type == "MIX_SHADER":
            return self._read_mix(shader)
        if node.type == "ADD_SHADER":
            return _added(self.read(shader.input(0)), self.read(shader.input(1)))
        fixed: dict[str, Any]
        if node.type == "BSDF_PRINCIPLED":
            fixed, sockets = {}, {socket.name: socket.name for socket in enabled_inputs(node)}
        elif node.type == "BSDF_TRANSPARENT":
            self.has_shader = True
            return _transparent(self._value(shader.input("Color")))
        elif node.type in _SHADERS:
            fixed, sockets = _SHADERS[node.type]
        elif node.type in _COLOR_ONLY:
            fixed, sockets = _COLOR_ONLY[node.type]
            self.left_out.add(f"the scattering of {node.bl_label}")
        else:
            self.left_out.add(node.bl_label)
            return _BLACK
        self.has_shader = True
        # A node's settings can put a socket out of use, and it then has no key.
        own = {socket.name: Port(socket, shader.groups) for socket in inputs_of(node)}
        surface = _BLACK | fixed | {name: self._value(own[key], name) for name, key in sockets.items()}
        if fixed is _GLASS:
            surface[COLOR] = _glass_color(surface[COLOR], surface["IOR"])
        return surface

    def _read_mix(self, shader: Port) -> Surface:
        factor = self._value(shader.input(0))
        if isinstance(factor, Linked):
            node, output = factor.source.node, factor.source.socket.name
            second = self._graph.source(shader.input(2))
            is_fresnel = node.type == "FRESNEL" or (node.type, output) == ("LAYER_WEIGHT", "Fresnel")
            if is_fresnel and second and second.node.type == "BSDF_GLOSSY":
                # This is how a varnish was built before the Principled BSDF, whose specular does the same.
                varnish = {ROUGHNESS: self.read(shader.input(2))[ROUGHNESS], SPECULAR: number(0.5)}
                return self.read(shader.input(1)) | varnish
            if node.type == "LIGHT_PATH":
                self.view_effects.add(node.bl_label)
                factor = number(output == "Is Camera Ray")
        # An image is left without a clamp, so that it can remain a plain texture.
        if not (isinstance(factor, Linked) and factor.source.node.type == "TEX_IMAGE"):
            factor = clamp(factor)
        if factor in (ZERO, ONE):
            return self.read(shader.input(1 if factor == ZERO else 2))
        return _mixed(self.read(shader.input(1)), self.read(shader.input(2)), factor)

    def _value(self, port: Port, name: str = "") -> Value:
        """Returns an input's value, or its default if Cycles cannot compute its nodes."""
        value = read_value(self._graph, port)
        if isinstance(value, Linked):
            dependencies = Dependencies()
            dependencies.add(self._graph, port)
            if not dependencies.obstacles:
                return value
            self.left_out |= dependencies.obstacles
            value = default_value([port])
        return SurfaceNormal() if name in DIRECTIONS else value


def _glass_color(color: Value, ior: Value) -> Value:
    """Returns the base colour that tints light as a Glass BSDF does on the way in and again on the way out.

    It is a little darker still, since a Principled BSDF reflects white where glass reflects its colour.
    """
    amplitude = divide(subtract(ior, ONE), add(ior, ONE))
    excess = multiply(subtract(ONE, color), multiply(amplitude, amplitude))
    return compute("MAXIMUM", subtract(multiply(color, color), excess), ZERO)


def _transparent(color: Value) -> Surface:
    """Returns a surface that lets the grey part of a colour through, and shows the rest as a tint."""
    grey = extreme_component("MINIMUM", color)
    alpha = clamp(subtract(ONE, grey))
    return _BLACK | {ALPHA: alpha, COLOR: divide(subtract(color, grey), alpha)}


def _mixed(first: Surface, second: Surface, factor: Value) -> Surface:
    alpha = blend(first[ALPHA], second[ALPHA], factor)
    if ZERO in (first[ALPHA], second[ALPHA]):
        return (second if first[ALPHA] == ZERO else first) | {ALPHA: alpha}
    # The more transparent a shader is, the less of it shows.
    share = divide(multiply(factor, second[ALPHA]), alpha)
    emission = _emission(first, subtract(ONE, share), second, share)
    return _blended(first, second, share) | emission | {ALPHA: alpha}


def _added(first: Surface, second: Surface) -> Surface:
    alpha = _added_alpha(first, second)
    weights = divide(first[ALPHA], alpha), divide(second[ALPHA], alpha)
    part = multiply(second[COLOR], weights[1])
    color = add(multiply(first[COLOR], weights[0]), part)
    share = divide(compute("DOT_PRODUCT", part, LUMINANCE), compute("DOT_PRODUCT", color, LUMINANCE))
    emission = _emission(first, weights[0], second, weights[1])
    return _blended(first, second, share) | emission | {COLOR: color, ALPHA: alpha}


def _added_alpha(first: Surface, second: Surface) -> Value:
    """Formats cannot add light to what is behind a surface, so it stays opaque enough to show its own."""
    if first[ALPHA] == second[ALPHA] == ONE:
        return ONE
    own_light: Value = ZERO
    for surface in (first, second):
        glow = compute("MINIMUM", multiply(surface[EMISSION], surface[STRENGTH]), _MAX_GLOW_ALPHA)
        own_light = add(own_light, multiply(add(surface[COLOR], glow), surface[ALPHA]))
    blocked = subtract(add(first[ALPHA], second[ALPHA]), ONE)
    return clamp(compute("MAXIMUM", blocked, extreme_component("MAXIMUM", own_light)))


def _blended(first: Surface, second: Surface, share: Value) -> Surface:
    shared = {name: blend(first[name], second[name], share) for name in first if name in second}
    return first | second | shared


def _emission(first: Surface, first_weight: Value, second: Surface, second_weight: Value) -> Surface:
    """Returns the sum of two emissions. If only one surface glows, its colour stays as it is."""
    glows = [
        (surface[EMISSION], multiply(surface[STRENGTH], weight))
        for surface, weight in ((first, first_weight), (second, second_weight))
        if ZERO not in (surface[EMISSION], surface[STRENGTH])
    ]
    if len(glows) == 1:
        return {EMISSION: glows[0][0], STRENGTH: glows[0][1]}
    total: Value = ZERO
    for color, strength in glows:
        total = add(total, multiply(color, strength))
    return {EMISSION: total, STRENGTH: ONE if glows else ZERO}
