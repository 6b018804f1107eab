"""Reads the lists in which the stock add-on keeps a Blender mesh's material variants.

The add-on registers the lists only on request, and reading an unset list adds it to the mesh. So call these
functions only for a mesh that is known to have variants.
"""

from collections.abc import Sequence

import bpy

from .protocols import VariantDefault, VariantEntry

KHR_MATERIALS_VARIANTS = "KHR_materials_variants"
_ENTRIES = "gltf2_variant_mesh_data"
_DEFAULTS = "gltf2_variant_default_materials"


def variant_entries(mesh: bpy.types.Mesh) -> Sequence[VariantEntry]:
    return getattr(mesh, _ENTRIES)


def variant_defaults(mesh: bpy.types.Mesh) -> Sequence[VariantDefault]:
    return getattr(mesh, _DEFAULTS)
