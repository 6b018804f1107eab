"""The "Keep Topology" panel in the stock export dialog and in the collection exporter."""

from typing import Any

import bpy

from ...formats.gltf.bmesh_encoding import Layout
from ..access import active_scene, narrow, present
from ..operators.shared_options import bake_materials_property, keep_modifiers_property, keep_source_property
from .exporter.options import ExportOptions
from .stock.interface import add_export_panel, remove_export_panel

# These are plain properties, because merely reading a property group adds a custom property to the scene.
_KEEP = "polykeep_keep_topology"
_LAYOUT = "polykeep_topology_layout"
_MODIFIERS = "polykeep_keep_modifiers"
_SOURCE = "polykeep_keep_source"
_BAKE = "polykeep_bake_materials"
SETTING_NAMES = (_KEEP, _LAYOUT, _MODIFIERS, _SOURCE, _BAKE)
_OWNER_TYPES = (bpy.types.Scene, bpy.types.Collection)

_LAYOUTS = (
    (
        Layout.FULL.value,
        "Full",
        "The whole mesh, in the form that other programs read most easily. The largest file",
    ),
    (
        Layout.COMPACT.value,
        "Compact",
        "The whole mesh in a smaller file. It comes back into Blender just the same",
    ),
    (Layout.JSON.value, "JSON", "The whole mesh as readable text. Large and slow for all but small meshes"),
    (
        Layout.FANS.value,
        "Fans Only",
        "Quads and most n-gons at no cost in size. No seams, creases or other edge data",
    ),
    # This comes last, because a .blend file stores the choice by its index.
    (Layout.SMALL.value, "Small", "The whole mesh, in a file barely larger than plain glTF. The one to ship"),
)


def layout_property() -> Any:
    """Returns the property that chooses how the topology is stored."""
    return bpy.props.EnumProperty(
        name="Topology",
        description="How the mesh is stored beside its triangles",
        items=_LAYOUTS,
        default=Layout.FULL.value,
        options=set(),
    )


def _keep_topology_property() -> Any:
    return bpy.props.BoolProperty(
        name="Keep Topology",
        description="Store n-gons, seams, creases and attributes, so that each mesh comes back whole",
        options=set(),
    )


def _settings_owner(collection_name: str) -> bpy.types.Collection | bpy.types.Scene:
    """Returns the datablock whose panel applies: the collection if it has an exporter, or else the scene."""
    collection = bpy.data.collections.get(collection_name)
    return collection if collection and collection.exporters else active_scene()


def chosen_options(collection_name: str) -> ExportOptions | None:
    """Returns the options that are chosen in the panel, or None if Keep Topology is off."""
    owner = _settings_owner(collection_name)
    if not getattr(owner, _KEEP):
        return None
    return ExportOptions(
        Layout(getattr(owner, _LAYOUT)),
        keep_modifiers=getattr(owner, _MODIFIERS),
        keep_source=getattr(owner, _SOURCE),
        bake_materials=getattr(owner, _BAKE),
    )


def _draw(context: bpy.types.Context, layout: bpy.types.UILayout) -> None:
    """Draws the panel, except in our own export dialog, which has these options already."""
    space = present(context.space_data)
    in_dialog = space.type == "FILE_BROWSER"
    if in_dialog:
        operator = present(narrow(space, bpy.types.SpaceFileBrowser).active_operator)
        if operator.bl_idname != "EXPORT_SCENE_OT_gltf":
            return
    owner = context.scene if in_dialog else context.collection
    header, body = layout.panel("POLYKEEP_gltf_export", default_closed=True)
    header.use_property_split = False
    header.prop(owner, _KEEP, text="")
    header.label(text="Keep Topology")
    if body:
        body.active = getattr(owner, _KEEP)
        for name in (_SOURCE, _MODIFIERS, _BAKE, _LAYOUT):
            body.prop(owner, name)


def register() -> None:
    for owner_type in _OWNER_TYPES:
        setattr(owner_type, _KEEP, _keep_topology_property())
        setattr(owner_type, _LAYOUT, layout_property())
        setattr(owner_type, _MODIFIERS, keep_modifiers_property())
        setattr(owner_type, _SOURCE, keep_source_property())
        setattr(owner_type, _BAKE, bake_materials_property())
    add_export_panel(_draw)


def unregister() -> None:
    remove_export_panel()
    for owner_type in _OWNER_TYPES:
        for name in SETTING_NAMES:
            delattr(owner_type, name)
