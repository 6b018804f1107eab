"""Options that the operators of every format have.

A script gets each one's declared default, which never changes. A dialog may start on a better value.
"""

import bpy
from bpy.props import BoolProperty, EnumProperty

from ..access import narrow
from ..stubs import PropertyDefinition

_MODIFIER_CHOICES = (
    (
        "KEEP",
        "Apply and Keep Editable",
        "Viewers get the finished shape, and Blender gets the modifiers back",
    ),
    ("APPLY", "Apply", "The file has only the finished shape"),
    ("NONE", "Do Not Apply", "Viewers get the mesh without its modifiers, and Blender gets them back"),
)
# An enum's getter and setter work with the index of the choice.
_KEEP, _APPLY, _DO_NOT_APPLY = range(len(_MODIFIER_CHOICES))


def set_dialog_default(operator: bpy.types.Operator, name: str, value: object) -> None:
    """Sets a property, unless the caller has set it or Blender remembers the user's last choice."""
    if not operator.properties.is_property_set(name, ghost=False):
        setattr(operator, name, value)


def keep_modifiers_property() -> PropertyDefinition:
    return BoolProperty(
        name="Keep Modifiers Editable",
        description="With Apply Modifiers, also store each cage and its modifiers, so that they come back",
        options=set(),
    )


def modifiers_property(apply_keyword: str, keep_keyword: str) -> PropertyDefinition:
    """Returns the dialog's Modifiers menu, which reads and sets the two boolean properties named."""

    def get_choice(properties: bpy.types.OperatorProperties) -> int:
        # The glTF operator lacks this property if it could not be built on the stock operator.
        if not getattr(properties, apply_keyword, False):
            return _DO_NOT_APPLY
        return _KEEP if getattr(properties, keep_keyword) else _APPLY

    def set_choice(properties: bpy.types.OperatorProperties, choice: int) -> None:
        setattr(properties, apply_keyword, choice != _DO_NOT_APPLY)
        setattr(properties, keep_keyword, choice == _KEEP)

    return EnumProperty(
        name="Modifiers",
        description="What viewers show, and what Blender gets back",
        items=_MODIFIER_CHOICES,
        get=get_choice,
        set=set_choice,
        options={"SKIP_SAVE"},
    )


class RestoreOptions:
    """A mix-in with the options that say how much an import restores."""

    restore_modifiers: BoolProperty(
        name="Restore Modifiers",
        description="Bring back cages and their modifiers. Off, each object has the mesh that a viewer shows",
        default=True,
    )
    restore_collections: BoolProperty(
        name="Restore Collections",
        description="Put objects back into their collections, inside the active one",
    )

    def set_restore_defaults(self) -> None:
        """Gives these options the values that a dialog starts with."""
        set_dialog_default(narrow(self, bpy.types.Operator), "restore_collections", True)

    def draw_restore_options(self, layout: bpy.types.UILayout) -> None:
        layout.prop(self, "restore_modifiers")
        layout.prop(self, "restore_collections")
