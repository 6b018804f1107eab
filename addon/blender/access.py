"""Typed access to Blender's data, where its stubs allow for None or for any kind of data."""

from typing import Any, TypeVar

import bpy

_T = TypeVar("_T")


def present(value: _T | None) -> _T:
    assert value is not None
    return value


def mesh_of(obj: bpy.types.Object) -> bpy.types.Mesh:
    assert isinstance(obj.data, bpy.types.Mesh)
    return obj.data


def linked_materials(obj: bpy.types.Object) -> dict[int, bpy.types.Material | None]:
    """Of the slots that are linked to the object instead of its data."""
    return {index: slot.material for index, slot in enumerate(obj.material_slots) if slot.link == "OBJECT"}


def ancestors(obj: bpy.types.Object) -> list[bpy.types.Object]:
    found = []
    while parent := obj.parent:
        found.append(obj := parent)
    return found


def has_variants(mesh: Any) -> bool:
    """The glTF add-on registers their list only on request. Reading it unset would add it to the mesh."""
    name = "gltf2_variant_mesh_data"
    return name in mesh.bl_rna.properties and mesh.is_property_set(name) and bool(getattr(mesh, name))


def copy_properties(source: Any, target: Any) -> None:
    """From one form of a mesh to another: its material variants, custom properties and CAD data."""
    for entry in source.gltf2_variant_mesh_data if has_variants(source) and not has_variants(target) else ():
        copy = target.gltf2_variant_mesh_data.add()
        copy.material_slot_index, copy.material = entry.material_slot_index, entry.material
        for each in entry.variants:
            copy.variants.add().variant.variant_idx = each.variant.variant_idx
    for key in source.keys():  # noqa: SIM118
        if key not in target and key not in target.bl_rna.properties:
            target[key] = source[key]
