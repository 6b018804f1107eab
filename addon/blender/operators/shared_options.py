"""Options that the operators of every format have.

A script gets each one's declared default, which never changes. A dialog may start on a better value.
"""

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ...scene.materials import MAX_BAKE_SIZE
from ..access import active_scene, narrow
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
        name="Keep Modifiers",
        description="Blender gets back applied modifiers, even if the rest is not kept editable",
        options=set(),
    )


def keep_source_property() -> PropertyDefinition:
    return BoolProperty(
        name="Keep Editable",
        description="Blender gets back modifiers, rigs, animation, curves and shader nodes as you built them",
        options=set(),
    )


def bake_materials_property() -> PropertyDefinition:
    return BoolProperty(
        name="Bake Materials",
        description="Give viewers textures for the parts of materials that the format cannot express",
        options=set(),
    )


def bake_size_property() -> PropertyDefinition:
    return IntProperty(
        name="Bake Size",
        description="The width and height of each baked texture. At 0, it is chosen by the surface's area",
        min=0,
        max=MAX_BAKE_SIZE,
        subtype="PIXEL",
        options=set(),
    )


def draw_main_export_options(
    operator: bpy.types.Operator, layout: bpy.types.UILayout, apply_keyword: str, prefix: str = ""
) -> None:
    """Draws the few choices that an export dialog leads with. `prefix` goes before the other keywords."""
    column = layout.column()
    column.use_property_split = False
    column.prop(operator, f"{prefix}keep_source")
    column.prop(operator, apply_keyword)
    column.prop(operator, f"{prefix}bake_materials")


def draw_advanced_export_options(
    operator: bpy.types.Operator, layout: bpy.types.UILayout, prefix: str = ""
) -> None:
    """Draws the options that refine those of `draw_main_export_options`."""
    size = layout.row()
    size.active = getattr(operator, f"{prefix}bake_materials")
    size.prop(operator, f"{prefix}bake_size")
    modifiers = layout.row()
    modifiers.active = not getattr(operator, f"{prefix}keep_source")
    modifiers.prop(operator, f"{prefix}keep_modifiers")


def closed_panel(layout: bpy.types.UILayout, name: str, label: str) -> bpy.types.UILayout | None:
    """Draws a panel that starts closed. Returns its body, or None while it is closed."""
    header, body = layout.panel(f"POLYKEEP_{name}", default_closed=True)
    header.label(text=label)
    return body


def modifiers_property(apply_keyword: str, keep_keyword: str) -> PropertyDefinition:
    """Returns the `modifiers` keyword, a shorthand that reads and sets the two boolean properties named."""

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
        description="Bring back modifiers. Off, each object has the mesh that a viewer shows",
        default=True,
    )
    restore_collections: BoolProperty(
        name="Restore Collections",
        description="Put objects back into their collections, inside the active one",
    )
    restore_source: BoolProperty(
        name="Restore Editable",
        description="Bring back rigs, animation, curves and shader nodes as they were built",
        default=True,
    )
    restore_scene: BoolProperty(
        name="Restore Scene Settings",
        description="Also take the file's world, units, frame rate, frame range and render settings",
        options={"SKIP_SAVE"},
    )
    test_modifiers: BoolProperty(
        name="Test Modifiers",
        description="Try doubtful modifiers in another process first, so that they cannot freeze Blender",
        default=True,
    )

    def set_restore_defaults(self) -> None:
        """Gives these options the values that a dialog starts with."""
        operator = narrow(self, bpy.types.Operator)
        set_dialog_default(operator, "restore_collections", True)
        set_dialog_default(operator, "restore_scene", not active_scene().objects)

    def draw_restore_options(self, layout: bpy.types.UILayout, *main_options: str) -> None:
        """Draws the choices that an import dialog leads with, and a closed panel with the rest."""
        column = layout.column()
        column.use_property_split = False
        for name in ("restore_source", "restore_scene", *main_options):
            column.prop(self, name)
        if body := closed_panel(layout, "advanced_import", "Advanced"):
            body.use_property_split = False
            for name in ("restore_modifiers", "test_modifiers", "restore_collections"):
                body.prop(self, name)
