"""Options that the operators of every format have.

A script gets each one's declared default, which never changes. A dialog may start on a better value.
"""

from typing import Any

import bpy
from bpy.props import BoolProperty


def start_on(operator: Any, name: str, value: object) -> None:
    """Unless the caller has set it, or Blender remembers the user's last choice."""
    if not operator.properties.is_property_set(name, ghost=False):
        setattr(operator, name, value)


class RestoreOptions:
    restore_collections: BoolProperty(
        name="Restore Collections",
        description="Put objects back into their collections, inside the active one",
    )

    def start_restore_options(self) -> None:
        start_on(self, "restore_collections", True)

    def draw_restore_options(self, layout: bpy.types.UILayout) -> None:
        layout.prop(self, "restore_collections")
