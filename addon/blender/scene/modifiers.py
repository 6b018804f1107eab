"""The settings of the modifiers that a file can carry."""

from typing import Any, Final

import bpy

from ...scene.losses import Losses
from ...scene.state import Modifier

SUBDIVISION: Final = "SUBSURF"
ARMATURE: Final = "ARMATURE"

_MAX_SHOWN_FACES = 2**24
_PLAIN_TYPES = {"BOOLEAN", "INT", "FLOAT", "ENUM", "STRING"}


def _setting_names(modifier: Any) -> list[str]:
    return [
        setting.identifier
        for setting in modifier.bl_rna.properties
        if setting.type in _PLAIN_TYPES
        and not setting.is_readonly
        and setting.identifier not in ("name", "is_active")
        and not setting.identifier.startswith("open_")  # which panels are unfolded
    ]


def stored_modifiers(
    unapplied: list[Any], skin: Any, losses: Losses, has_mesh: bool = True
) -> list[Modifier]:
    """Of one object's modifiers, a file keeps Subdivision and the Armature that is its skin."""
    stored = []
    for modifier in unapplied:
        if modifier == skin or (modifier.type == SUBDIVISION and has_mesh):
            stored.append(read_modifier(modifier))
        else:
            losses.add(
                "Modifiers were neither applied nor stored", f"{modifier.id_data.name} ({modifier.name})"
            )
    return stored


def read_modifier(modifier: bpy.types.Modifier) -> Modifier:
    return Modifier(
        modifier.type, modifier.name, {name: getattr(modifier, name) for name in _setting_names(modifier)}
    )


def restore_modifiers(obj: bpy.types.Object, stack: list[Modifier], losses: Losses) -> None:
    """Add the Subdivision modifiers, round the Armature modifier that a skin has given `obj`."""
    armature = next((modifier for modifier in obj.modifiers if modifier.type == ARMATURE), None)
    placed = 0
    for stored in stack:
        if stored.type == SUBDIVISION:
            modifier = obj.modifiers.new(stored.name, SUBDIVISION)
        elif stored.type == ARMATURE and armature:
            modifier, armature = armature, None
            modifier.name = stored.name
        else:
            losses.add("Modifiers could not be restored", f"{obj.name} ({stored.name})")
            continue
        obj.modifiers.move(obj.modifiers.find(modifier.name), placed)
        placed += 1
        for name in _apply_settings(modifier, stored):
            losses.add("This Blender cannot take modifier settings", f"{obj.name} ({stored.name}: {name})")
        if stored.type == SUBDIVISION and _is_too_dense(modifier, obj.data):
            modifier.show_viewport = False
            losses.add("Subdivision modifiers that make over 16 million faces were hidden", obj.name)


def _is_too_dense(subdivision: Any, mesh: Any) -> bool:
    """Blender would compute it at once, and one wrong digit in a file could use up all memory."""
    return subdivision.show_viewport and len(mesh.loops) * 4 ** (subdivision.levels - 1) > _MAX_SHOWN_FACES


def _apply_settings(modifier: bpy.types.Modifier, stored: Modifier) -> list[str]:
    """Returns the names of the settings that were refused."""
    known, refused = _setting_names(modifier), []
    for name, value in stored.settings.items():
        if name in known:
            try:
                setattr(modifier, name, value)
            except (TypeError, ValueError):
                refused.append(name)
            else:  # An old file can hold a number that Blender now clamps.
                refused += [name] * (type(value) is int and getattr(modifier, name) != value)
        elif value is True:  # A newer release's feature matters only where it is switched on.
            refused.append(name)
    return refused
