"""Captures and applies the modifiers that a file can carry."""

from collections.abc import Callable, Mapping
from typing import Any, Final

import bpy

from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.state import Modifier, Reference
from ..access import mesh_of
from ..losses import BlenderLoss
from .occurrences import Occurrence
from .settings import is_plain, set_setting

SUBDIVISION: Final = "SUBSURF"
ARMATURE: Final = "ARMATURE"

_MAX_SHOWN_FACES = 2**24


def _setting_names(modifier: bpy.types.Modifier) -> list[str]:
    return [
        setting.identifier
        for setting in modifier.bl_rna.properties
        if is_plain(setting)
        and not getattr(setting, "is_array", False)
        and not getattr(setting, "is_enum_flag", False)
        and setting.identifier not in ("name", "is_active")
        and not setting.identifier.startswith("open_")  # which panels are unfolded
    ]


def capture_modifiers(
    occurrence: Occurrence, is_applied: bool, id_of: Callable[[Occurrence], int], inventory: Inventory
) -> list[Modifier]:
    """Of those that are not applied, a file keeps Subdivision and the Armature that is its skin."""
    stored, name = [], occurrence.obj.name
    for modifier in occurrence.obj.modifiers:
        if modifier == occurrence.skin and occurrence.rig:
            stored.append(read_modifier(modifier))
            stored[-1].references["object"] = Reference("objects", id_of(occurrence.rig))
        elif is_applied and modifier.show_viewport:
            continue
        elif modifier.type != SUBDIVISION or not occurrence.geometry:
            inventory.losses.add(Aspect.MODIFIERS, name, modifier.name)
        elif inventory.add(Aspect.MODIFIERS, name, modifier.name):
            stored.append(read_modifier(modifier))
    return stored


def read_modifier(modifier: bpy.types.Modifier) -> Modifier:
    return Modifier(
        modifier.type, modifier.name, {name: getattr(modifier, name) for name in _setting_names(modifier)}
    )


def restore_modifiers(
    obj: bpy.types.Object,
    stack: list[Modifier],
    objects: Mapping[int | None, bpy.types.Object],
    losses: Losses,
) -> None:
    """Add the Subdivision modifiers, round the Armature modifier that a skin has given `obj`."""
    armature = next((modifier for modifier in obj.modifiers if modifier.type == ARMATURE), None)
    placed = 0
    for stored in stack:
        if stored.type == SUBDIVISION and obj.type == "MESH":
            modifier = obj.modifiers.new(stored.name, SUBDIVISION)
        elif stored.type == ARMATURE and armature:
            modifier, armature = armature, None
            modifier.name = stored.name
        elif stored.type == ARMATURE and obj.type == "MESH" and (rig := stored.references.get("object")):
            modifier = obj.modifiers.new(stored.name, ARMATURE)
            modifier.object = objects.get(rig.index)  # type: ignore[attr-defined]
        else:
            losses.add(BlenderLoss.UNRESTORED_MODIFIERS, obj.name, stored.name)
            continue
        obj.modifiers.move(obj.modifiers.find(modifier.name), placed)
        placed += 1
        known = _setting_names(modifier)
        for name, value in stored.settings.items():
            # A newer release's feature matters only where it is switched on.
            if not set_setting(modifier, name, value) if name in known else value is True:
                losses.add(BlenderLoss.REFUSED_SETTINGS, obj.name, f"{stored.name}: {name}")
        if stored.type == SUBDIVISION and _is_too_dense(modifier, mesh_of(obj)):
            modifier.show_viewport = False
            losses.add(BlenderLoss.DENSE_MODIFIERS, obj.name)


def _is_too_dense(subdivision: Any, mesh: bpy.types.Mesh) -> bool:
    """Blender would compute it at once, and one wrong digit in a file could use up all memory."""
    return subdivision.show_viewport and len(mesh.loops) * 4 ** (subdivision.levels - 1) > _MAX_SHOWN_FACES
