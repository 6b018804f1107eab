"""Approximates glass and matte surfaces for a format that has neither transmission nor a specular level."""

from .surfaces import ALPHA, COLOR, METALLIC, ROUGHNESS, SPECULAR, TRANSMISSION, Surface
from .values import ONE, ZERO, blend, compute, divide, extreme_component, multiply, number, subtract

# These are the shares of light that a smooth and a rough dielectric reflect, averaged over all angles.
_SMOOTH_REFLECTION = number(0.09)
_ROUGH_REFLECTION = number(0.02)


def transmission_as_alpha(surface: Surface) -> Surface:
    """Returns a surface that lets as much of the light through as is neither tinted nor blurred."""
    clear = multiply(surface[TRANSMISSION], subtract(ONE, _SMOOTH_REFLECTION))
    for name in (METALLIC, ROUGHNESS):
        clear = multiply(clear, subtract(ONE, surface[name]))
    passed = multiply(clear, extreme_component("MINIMUM", surface[COLOR]))
    # The base colour of glass is that of light which has crossed two faces.
    twice = multiply(passed, passed)
    return surface | {
        COLOR: divide(subtract(surface[COLOR], twice), subtract(ONE, twice)),
        ALPHA: multiply(surface[ALPHA], subtract(ONE, passed)),
        TRANSMISSION: ZERO,
    }


def with_usual_specular(surface: Surface) -> Surface:
    """Darkens the colour of a matte surface by the reflection that viewers will add to it."""
    inputs = {name: value for name, value in surface.items() if name != SPECULAR}
    color = surface[COLOR]
    if color == ZERO:  # Black metal is the only surface that reflects next to nothing.
        return inputs | {METALLIC: ONE}
    reflection = blend(_SMOOTH_REFLECTION, _ROUGH_REFLECTION, surface[ROUGHNESS])
    added = multiply(reflection, subtract(ONE, surface[METALLIC]))
    return inputs | {COLOR: compute("MAXIMUM", divide(subtract(color, added), subtract(ONE, added)), ZERO)}
