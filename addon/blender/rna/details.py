"""Captures and applies the settings and custom properties of any struct."""

from collections.abc import Set
from typing import Any

from ...scene.aspects import Aspect, Inventory
from ...scene.losses import Losses
from ...scene.state import Details
from ..losses import BlenderLoss
from .custom_properties import apply_properties, capture_property, custom_keys
from .detail_rules import rules_of
from .values import changed_add_on_settings, holder_of, is_finite, set_setting

# Our own export options, and the glTF add-on's bookkeeping.
_EXPORT_SETTINGS = ("polykeep_", "gltf")


def capture_details(struct: Any, name: str, inventory: Inventory) -> Details:
    """What the format keeps. The rest is a loss of `name`."""
    (rules, defaults), details = rules_of(struct), Details()
    for path, value in defaults.changed_settings(struct).items():
        if rules.stores(path) and is_finite(value):
            if inventory.add(Aspect.SETTINGS, name, path):
                details.settings[path] = value
        elif value != defaults.declared[path]:  # The startup file has many of these.
            inventory.add(rules.aspect, name, path)
    for path in defaults.changed_others(struct):
        inventory.add(rules.aspect, name, path)
    if struct.bl_rna.identifier == "LayerCollection":  # It can have no further properties.
        return details
    for path in changed_add_on_settings(struct):
        if not (path.startswith(_EXPORT_SETTINGS) or path in rules.skipped.split()):
            inventory.add(rules.aspect, name, path)
    for key in custom_keys(struct):
        if inventory.add(Aspect.CUSTOM_PROPERTIES, name, key) and not capture_property(struct, key, details):
            inventory.add(Aspect.OTHER_SETTINGS, name, f"custom property {key}")
    return details


def apply_details(struct: Any, details: Details, losses: Losses, untouched: Set[str] = frozenset()) -> None:
    """Settings that `details` does not list go back to their defaults, whatever an importer made of them."""
    rules, defaults = rules_of(struct)
    resets = {path: defaults.values[path] for path in defaults.changed_settings(struct) if rules.stores(path)}
    for path, value in (resets | details.settings).items():
        if path in untouched:
            continue
        if path in defaults.values and rules.stores(path):
            is_refused = not set_setting(*holder_of(struct, path), value)
        else:  # A setting of another release matters only where it is switched on.
            is_refused = value is True
        if is_refused:
            losses.add(BlenderLoss.REFUSED_SETTINGS, struct.name, path)
    for key in apply_properties(struct, details):
        losses.add(BlenderLoss.REFUSED_SETTINGS, struct.name, f"custom property {key}")
