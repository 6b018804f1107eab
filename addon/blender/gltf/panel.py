"""The "Keep Topology" panel in the stock export dialog and in the collection exporter."""

from typing import Any

import bpy

from ...formats.gltf.bmesh_encoding import Layout
from ..operators.shared_options import keep_modifiers_property
from .stock.interface import add_export_panel, remove_export_panel

# Plain properties, because merely reading a property group would add a custom property to the scene.
SETTING_NAMES = _KEEP, _LAYOUT, _MODIFIERS = (
    "polykeep_keep_topology",
    "polykeep_topology_layout",
    "polykeep_keep_modifiers",
)
_HOLDER_TYPES = (bpy.types.Scene, bpy.types.Collection)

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
    # Last, because a .blend file stores the choice by its place.
    (Layout.SMALL.value, "Small", "The whole mesh, in a file barely larger than plain glTF. The one to ship"),
)


def layout_property() -> Any:
    return bpy.props.EnumProperty(
        name="Topology",
        description="How the mesh is stored beside its triangles",
        items=_LAYOUTS,
        default=Layout.FULL.value,
        options=set(),
    )


def _holder(collection_name: str) -> Any:
    """The collection's panel counts if it has an exporter, and else the scene's."""
    collection = bpy.data.collections.get(collection_name)
    return collection if collection and collection.exporters else bpy.context.scene


def keeps_modifiers(collection_name: str) -> bool:
    return getattr(_holder(collection_name), _MODIFIERS)


def chosen_layout(collection_name: str) -> Layout | None:
    holder = _holder(collection_name)
    return Layout(getattr(holder, _LAYOUT)) if getattr(holder, _KEEP) else None


def _draw(context: Any, layout: Any) -> None:
    in_dialog = context.space_data.type == "FILE_BROWSER"
    if in_dialog and context.space_data.active_operator.bl_idname != "EXPORT_SCENE_OT_gltf":
        return
    holder = context.scene if in_dialog else context.collection
    header, body = layout.panel("POLYKEEP_gltf_export", default_closed=True)
    header.use_property_split = False
    header.prop(holder, _KEEP, text="")
    header.label(text="Keep Topology")
    if body:
        body.active = getattr(holder, _KEEP)
        body.prop(holder, _LAYOUT)
        body.prop(holder, _MODIFIERS)


def register() -> None:
    for holder_type in _HOLDER_TYPES:
        keep = bpy.props.BoolProperty(
            name="Keep Topology",
            description="Store n-gons, seams, creases and attributes, so that each mesh comes back whole",
            options=set(),
        )
        setattr(holder_type, _KEEP, keep)
        setattr(holder_type, _LAYOUT, layout_property())
        setattr(holder_type, _MODIFIERS, keep_modifiers_property())
    add_export_panel(_draw)


def unregister() -> None:
    remove_export_panel()
    for holder_type in _HOLDER_TYPES:
        for name in SETTING_NAMES:
            delattr(holder_type, name)
