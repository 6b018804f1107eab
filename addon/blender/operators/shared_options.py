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
        name="Keep Modifiers Editable",
        description="With Apply Modifiers, also store each cage and its modifiers, so that they come back",
        options=set(),
    )


def keep_source_property() -> PropertyDefinition:
    return BoolProperty(
        name="Keep Source",
        description="Also store rigs, animation, curves, shader nodes and modifiers as you built them",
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


def draw_source_options(operator: bpy.types.Operator, layout: bpy.types.UILayout, prefix: str = "") -> None:
    """Draws Keep Source and the baking options. `prefix` goes before each keyword."""
    layout.prop(operator, f"{prefix}keep_source")
    layout.prop(operator, f"{prefix}bake_materials")
    size = layout.row()
    size.active = getattr(operator, f"{prefix}bake_materials")
    size.prop(operator, f"{prefix}bake_size")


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
    restore_source: BoolProperty(
        name="Restore Source",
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

    def draw_restore_options(self, layout: bpy.types.UILayout) -> None:
        for name in (
            "restore_modifiers",
            "test_modifiers",
            "restore_collections",
            "restore_source",
            "restore_scene",
        ):
            layout.prop(self, name)
