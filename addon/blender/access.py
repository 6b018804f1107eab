"""Narrows Blender's types. Its stubs allow None for every pointer, and any kind of data for an object."""

from typing import Any, TypeVar

import bpy

# Blender's frames lie no further from 0 than this.
MAX_FRAME = 1_048_574

_T = TypeVar("_T")


def present(value: _T | None) -> _T:
    """Returns a value that the caller knows is not None."""
    assert value is not None
    return value


def narrow(value: object, expected: type[_T]) -> _T:
    """Returns a value that the caller knows is of the expected type."""
    assert isinstance(value, expected)
    return value


def active_scene() -> bpy.types.Scene:
    return present(bpy.context.scene)


def active_view_layer() -> bpy.types.ViewLayer:
    return present(bpy.context.view_layer)


def unit_scale() -> float:
    """Returns how many metres one unit of the active scene is."""
    return present(active_scene().unit_settings).scale_length


def frame_rate(scene: bpy.types.Scene) -> float:
    render = present(scene.render)
    return render.fps / render.fps_base


def preferences() -> bpy.types.Preferences:
    return present(bpy.context.preferences)


def mesh_of(obj: bpy.types.Object) -> bpy.types.Mesh:
    return narrow(obj.data, bpy.types.Mesh)


def armature_of(obj: bpy.types.Object) -> bpy.types.Armature:
    return narrow(obj.data, bpy.types.Armature)


def pose_bones(obj: bpy.types.Object) -> "bpy.types.bpy_prop_collection[bpy.types.PoseBone]":
    return present(obj.pose).bones


def shape_keys_of(obj: bpy.types.Object) -> bpy.types.Key | None:
    """Returns None if the object has no shape keys, or is of a type that cannot have any."""
    return getattr(obj.data, "shape_keys", None)


def linked_materials(obj: bpy.types.Object) -> dict[int, bpy.types.Material | None]:
    """Returns the materials of the slots that are linked to the object instead of its data, by slot."""
    return {index: slot.material for index, slot in enumerate(obj.material_slots) if slot.link == "OBJECT"}


def ancestors(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """Returns the object's parent, that parent's parent, and so on."""
    found = []
    parent = obj.parent
    while parent:
        found.append(parent)
        parent = parent.parent
    return found


def has_variants(mesh: bpy.types.ID) -> bool:
    """Tells whether a mesh has glTF material variants.

    The glTF add-on registers their list only on request. Reading an unset list would add it to the mesh.
    """
    name = "gltf2_variant_mesh_data"
    return name in mesh.bl_rna.properties and mesh.is_property_set(name) and bool(getattr(mesh, name))


def copy_properties(source: Any, target: Any) -> None:
    """Copies material variants, custom properties and CAD data from one form of a mesh to another."""
    if has_variants(source) and not has_variants(target):
        for entry in source.gltf2_variant_mesh_data:
            copy = target.gltf2_variant_mesh_data.add()
            copy.material_slot_index = entry.material_slot_index
            copy.material = entry.material
            for variant in entry.variants:
                copy.variants.add().variant.variant_idx = variant.variant.variant_idx
    for key in source.keys():  # noqa: SIM118
        if key not in target and key not in target.bl_rna.properties:
            target[key] = source[key]
