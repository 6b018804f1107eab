"""The CAD data that stays with a mesh, as JSON text in KITTYCAD's terms and in the mesh's own space."""

import json
import zlib
from dataclasses import dataclass

import numpy as np

from ....cad.editing.regions import brep_faces
from ....cad.geometry.frame import Similarity
from ....cad.geometry.solid import Solid
from ....cad.geometry.surfaces import AnySurface
from ....mesh import Mesh
from ....storage.json_text import parse_json
from ....storage.json_tree import check_version
from .shapes import read_surface, write_shape
from .solid_reader import SolidReader
from .solid_writer import SolidWriter

_VERSION = 1


@dataclass(frozen=True, eq=False)
class CadData:
    surfaces: list[AnySurface]  # by `brep_face`
    solid: Solid | None = None
    # That of the mesh as it was imported.
    checksum: int = 0

    def moved(self, by: Similarity) -> "CadData":
        solid = self.solid and self.solid.moved(by)
        return CadData(
            [face.surface for face in solid.faces] if solid else [each.moved(by) for each in self.surfaces],
            solid,
        )

    def is_unedited(self, mesh: Mesh) -> bool:
        return self.checksum == shape_checksum(mesh)

    def unedited_solid(self, mesh: Mesh) -> Solid | None:
        return self.solid if self.is_unedited(mesh) else None


def shape_checksum(mesh: Mesh) -> int:
    """Of all that decides the shape. UVs, materials and shading are no part of it."""
    checksum = 0
    for array in (mesh.positions + np.float32(0), mesh.face_offsets, mesh.corner_vertices, brep_faces(mesh)):
        checksum = zlib.crc32(b"" if array is None else array.tobytes(), checksum)
    return checksum


def write_cad_data(data: CadData, mesh: Mesh) -> str:
    head = {"version": _VERSION, "checksum": shape_checksum(mesh)}
    if data.solid is None:
        return json.dumps(head | {"surfaces": [write_shape(each) for each in data.surfaces]})
    writer = SolidWriter()
    writer.add(data.solid)
    return json.dumps(head | writer.tables)


def read_cad_data(text: str) -> CadData:
    root = parse_json(text.encode(), "CAD data")
    check_version(root["version"], _VERSION)
    if not list(root["solids"]):
        checksum = root["checksum"].index(2**32) if root["checksum"] else 0
        return CadData([read_surface(each) for each in root["surfaces"]], None, checksum)
    solid = SolidReader(root).read(0)
    return CadData([face.surface for face in solid.faces], solid, root["checksum"].index(2**32))
