"""Keeps CAD data in a custom property of its mesh, so that it is saved with the .blend file."""

from functools import lru_cache

import bpy

from ...formats.gltf.brep.stored import CadData, read_cad_data, write_cad_data
from ...mesh import Mesh

CAD_PROPERTY = "polykeep_cad"

# The panel loads the data each time that it is drawn.
_parse = lru_cache(maxsize=4)(read_cad_data)


def store_cad_data(mesh: bpy.types.Mesh, data: CadData, model: Mesh) -> None:
    mesh[CAD_PROPERTY] = write_cad_data(data, model)


def load_cad_data(mesh: bpy.types.Mesh) -> CadData | None:
    """Returns the mesh's CAD data, or None if it has none. Raises FormatError if the data is damaged."""
    text = mesh.get(CAD_PROPERTY)
    return _parse(text) if isinstance(text, str) else None
