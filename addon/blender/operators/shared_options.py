"""Options that the operators of every format have.

A script gets each one's declared default, which never changes. A dialog may start on a better value.
"""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty


def start_on(operator: Any, name: str, value: object) -> None:
    """Unless the caller has set it, or Blender remembers the user's last choice."""
    if not operator.properties.is_property_set(name, ghost=False):
        setattr(operator, name, value)


def keep_modifiers_property() -> Any:
    return BoolProperty(
        name="Keep Modifiers Editable",
        description="With Apply Modifiers, also store each cage and its modifiers, so that they come back",
        options=set(),
    )


def modifiers_property(apply: str, keep: str) -> Any:
    """The dialog's one choice, which stands for the two keywords with these names."""

    def get(properties: Any) -> int:
        # The operator lacks `apply` if it could not be built on the stock one.
        return 2 if not getattr(properties, apply, False) else 0 if getattr(properties, keep) else 1

    def put(properties: Any, choice: int) -> None:
        setattr(properties, apply, choice != 2)
        setattr(properties, keep, choice == 0)

    choices = (
        (
            "KEEP",
            "Apply and Keep Editable",
            "Viewers get the finished shape, and Blender gets the modifiers back",
        ),
        ("APPLY", "Apply", "The file has only the finished shape"),
        ("NONE", "Do Not Apply", "Viewers get the mesh without its modifiers, and Blender gets them back"),
    )
    return EnumProperty(
        name="Modifiers",
        description="What viewers show, and what Blender gets back",
        items=choices,
        get=get,
        set=put,
        options={"SKIP_SAVE"},
    )


class RestoreOptions:
    restore_modifiers: BoolProperty(
        name="Restore Modifiers",
        description="Bring back cages and their modifiers. Off, each object has the mesh that a viewer shows",
        default=True,
    )
    restore_collections: BoolProperty(
        name="Restore Collections",
        description="Put objects back into their collections, inside the active one",
    )

    def start_restore_options(self) -> None:
        start_on(self, "restore_collections", True)

    def draw_restore_options(self, layout: bpy.types.UILayout) -> None:
        layout.prop(self, "restore_modifiers")
        layout.prop(self, "restore_collections")
