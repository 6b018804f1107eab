"""Makes the record of an object that is being exported, and notes what glTF cannot keep of it."""

from typing import Any

import bpy

from ....formats.gltf.scene_extras import ObjectRecord
from ....scene.losses import Losses
from ...scene.modifiers import ARMATURE, stored_modifiers
from ..stock.exporter import StockExport

_CONVERTED_TYPES = ("CURVE", "SURFACE", "FONT")
_OTHER_GEOMETRY_TYPES = ("META", "CURVES", "POINTCLOUD", "VOLUME", "GPENCIL", "GREASEPENCIL")


def may_lack_faces(obj: bpy.types.Object, stock: StockExport) -> bool:
    if obj.type != "MESH":
        return obj.type in _CONVERTED_TYPES
    if not exports_own_mesh(obj, stock):
        obj = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return not obj.data.polygons


def exports_own_mesh(obj: bpy.types.Object, stock: StockExport) -> bool:
    return obj.type == "MESH" and not (stock.applies_modifiers and obj.modifiers)


def note_geometry_losses(obj: bpy.types.Object, node: Any, stock: StockExport, losses: Losses) -> None:
    if node.mesh is None:
        if obj.type in _CONVERTED_TYPES + _OTHER_GEOMETRY_TYPES or (obj.type == "MESH" and obj.data.vertices):
            losses.add("Blender's glTF exporter wrote no geometry for", obj.name)
    elif obj.type in _CONVERTED_TYPES:
        losses.add("Curves, surfaces and text will return as meshes", obj.name)
    elif obj.type == "MESH" and obj.data.shape_keys and stock.exports_shape_keys:
        kept = exports_own_mesh(obj, stock) or node.mesh.weights
        if not kept:
            losses.add("Applying modifiers removed the shape keys of", obj.name)


def record_object(obj: bpy.types.Object, node: Any, stock: StockExport, losses: Losses) -> ObjectRecord:
    record = ObjectRecord()
    record.object_slots = [index for index, slot in enumerate(obj.material_slots) if slot.link == "OBJECT"]
    armatures = [modifier for modifier in obj.modifiers if modifier.type == ARMATURE]
    skin = armatures[-1] if armatures and node.skin is not None else None
    # Morph targets are drawn on the mesh as it is before any modifier.
    applied = stock.applies_modifiers and not (node.mesh and node.mesh.weights)
    unapplied = [
        each
        for each in obj.modifiers
        if (each.type == ARMATURE and stock.exports_skins) or not (applied and each.show_viewport)
    ]
    record.modifiers = stored_modifiers(unapplied, skin, losses)
    return record
