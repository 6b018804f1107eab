"""Primitives that draw nothing, from which the stock importer makes an empty mesh."""

from typing import Any

import bpy

from ...access import present
from . import private
from .protocols import GltfMesh, GltfPrimitive
from .variants import KHR_MATERIALS_VARIANTS, variant_defaults, variant_entries


class HiddenTriangles:
    """Hides a glTF mesh's geometry, so that the stock importer makes an empty mesh for us to fill."""

    def __init__(self, gltf_mesh: GltfMesh) -> None:
        self._gltf_mesh = gltf_mesh
        self._primitives = gltf_mesh.primitives
        self._target_count = len(gltf_mesh.shapekey_names)
        # Primitives with material variants stay, without vertices. The importer gives each a slot, in order.
        self._with_variants = [
            index
            for index, primitive in enumerate(self._primitives)
            if "mappings" in (primitive.extensions or {}).get(KHR_MATERIALS_VARIANTS, ())
        ]
        stand_ins = [self._stand_in(index) for index in self._with_variants]
        gltf_mesh.primitives = stand_ins or [blank_primitive(None)]
        gltf_mesh.shapekey_names = []

    def _mappings(self, primitive: int) -> list[dict[str, Any]]:
        return present(self._primitives[primitive].extensions)[KHR_MATERIALS_VARIANTS]["mappings"]

    def _stand_in(self, primitive: int) -> GltfPrimitive:
        """Returns a blank primitive with the same variants, but without their materials.

        We make those materials ourselves, because only we know which layers they read.
        """
        mappings = [{"variants": mapping["variants"]} for mapping in self._mappings(primitive)]
        return blank_primitive({KHR_MATERIALS_VARIANTS: {"mappings": mappings}})

    def variant_materials(self) -> list[tuple[int | None, bool]]:
        """Returns, for each variant entry, its glTF material and whether its primitive has vertex colours."""
        return [
            (mapping.get("material"), "COLOR_0" in self._primitives[index].attributes)
            for index in self._with_variants
            for mapping in self._mappings(index)
        ]

    def reveal(self, mesh: bpy.types.Mesh, primitive_slots: list[int], target_keys: list[int | None]) -> None:
        """Restores the primitives, and points morph targets and material variants at the built mesh."""
        self._gltf_mesh.primitives = self._primitives
        keys = (target_keys + [None] * self._target_count)[: self._target_count]
        self._gltf_mesh.shapekey_names = [
            None if key is None else present(mesh.shape_keys).key_blocks[key].name for key in keys
        ]
        if self._with_variants:
            self._renumber_variant_slots(mesh, primitive_slots)

    def _renumber_variant_slots(self, mesh: bpy.types.Mesh, primitive_slots: list[int]) -> None:
        """Moves the variants from the slots of the blank primitives to the slots of the built mesh."""
        slots = dict(enumerate(primitive_slots))
        new_slots = [slots.get(primitive, 0) for primitive in self._with_variants]
        materials = dict(enumerate(mesh.materials))
        for default in variant_defaults(mesh):
            default.material_slot_index = new_slots[default.material_slot_index]
            default.default_material = materials.get(default.material_slot_index)
        for entry in variant_entries(mesh):
            entry.material_slot_index = new_slots[entry.material_slot_index]


def blank_primitive(extensions: dict[str, Any] | None) -> GltfPrimitive:
    """Returns a primitive with no vertices."""
    return private.MeshPrimitive(
        attributes={},
        extensions=extensions,
        extras=None,
        indices=None,
        material=None,
        mode=None,
        targets=None,
    )
