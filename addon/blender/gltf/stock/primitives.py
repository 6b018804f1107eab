"""Primitives that draw nothing, from which the stock importer makes an empty mesh."""

from typing import Any

from . import private

_VARIANTS = "KHR_materials_variants"


class HiddenTriangles:
    """Hides a glTF mesh's geometry, so that the stock importer makes an empty mesh for us to fill."""

    def __init__(self, gltf_mesh: Any) -> None:
        self._gltf_mesh = gltf_mesh
        self._primitives = gltf_mesh.primitives
        self._target_count = len(gltf_mesh.shapekey_names)
        # Primitives with material variants stay, without vertices. The importer gives each a slot, in order.
        self._with_variants = [
            index
            for index, each in enumerate(self._primitives)
            if "mappings" in (each.extensions or {}).get(_VARIANTS, ())
        ]
        # Their materials are left to us, who know which layers those read.
        gltf_mesh.primitives = [
            blank_primitive(
                {_VARIANTS: {"mappings": [{"variants": each["variants"]} for each in self._mappings(index)]}}
            )
            for index in self._with_variants
        ] or [blank_primitive(None)]
        gltf_mesh.shapekey_names = []

    def _mappings(self, primitive: int) -> list[dict[str, Any]]:
        return self._primitives[primitive].extensions[_VARIANTS]["mappings"]

    def variant_materials(self) -> list[tuple[int | None, bool]]:
        """For each entry of the mesh's variants, its glTF material and whether its primitive has colours."""
        return [
            (each.get("material"), "COLOR_0" in self._primitives[index].attributes)
            for index in self._with_variants
            for each in self._mappings(index)
        ]

    def reveal(self, mesh: Any, primitive_slots: list[int], target_keys: list[int | None]) -> None:
        """Point the importer's morph targets and material variants at the mesh that was built."""
        self._gltf_mesh.primitives = self._primitives
        keys = (target_keys + [None] * self._target_count)[: self._target_count]
        self._gltf_mesh.shapekey_names = [
            None if key is None else mesh.shape_keys.key_blocks[key].name for key in keys
        ]
        if self._with_variants:
            slots = dict(enumerate(primitive_slots))
            for entry in (*mesh.gltf2_variant_default_materials, *mesh.gltf2_variant_mesh_data):
                entry.material_slot_index = slots.get(self._with_variants[entry.material_slot_index], 0)
            for entry in mesh.gltf2_variant_default_materials:
                entry.default_material = dict(enumerate(mesh.materials)).get(entry.material_slot_index)


def blank_primitive(extensions: dict[str, Any] | None) -> Any:
    return private.MeshPrimitive(
        attributes={},
        extensions=extensions,
        extras=None,
        indices=None,
        material=None,
        mode=None,
        targets=None,
    )
