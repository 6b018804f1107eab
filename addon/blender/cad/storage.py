"""Keeps CAD data in a custom property of its mesh, so that it is saved with the .blend file."""

from functools import lru_cache

import bpy

from ...formats.gltf.brep.stored import CadData, read_cad_data, write_cad_data
from ...mesh import Mesh

CAD_PROPERTY = "polykeep_cad"

# The panel asks each time it is drawn.
_parse = lru_cache(maxsize=4)(read_cad_data)


def store_cad_data(mesh: bpy.types.Mesh, data: CadData, model: Mesh) -> None:
    mesh[CAD_PROPERTY] = write_cad_data(data, model)


def load_cad_data(mesh: bpy.types.Mesh) -> CadData | None:
    """Raises FormatError if the property was damaged."""
    text = mesh.get(CAD_PROPERTY)
    return _parse(text) if isinstance(text, str) else None
