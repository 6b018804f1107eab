"""Primitives that draw nothing, from which the stock importer makes an empty mesh."""

from typing import Any

from io_scene_gltf2.io.com import gltf2_io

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
        kept = [self._primitives[index] for index in self._with_variants]
        gltf_mesh.primitives = [
            blank_primitive({_VARIANTS: each.extensions[_VARIANTS]}, each.material) for each in kept
        ] or [blank_primitive(None)]
        gltf_mesh.shapekey_names = []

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


def blank_primitive(extensions: dict[str, Any] | None, material: int | None = None) -> Any:
    return gltf2_io.MeshPrimitive(
        attributes={},
        extensions=extensions,
        extras=None,
        indices=None,
        material=material,
        mode=None,
        targets=None,
    )
