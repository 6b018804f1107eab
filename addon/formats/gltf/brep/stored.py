"""The CAD data that is kept on a Blender mesh, as JSON text in KITTYCAD's terms and the mesh's own space."""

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
_CHECKSUM_LIMIT = 2**32


@dataclass(frozen=True, eq=False)
class CadData:
    """The exact surfaces of a mesh's CAD faces, and the solid that they bound if that is known."""

    # The face attribute `brep_face` holds indices into this list.
    surfaces: list[AnySurface]
    solid: Solid | None = None
    # The `shape_checksum` of the mesh as it was imported.
    checksum: int = 0

    def moved(self, by: Similarity) -> "CadData":
        """Returns the transformed surfaces and solid, without a checksum."""
        if self.solid is None:
            return CadData([surface.moved(by) for surface in self.surfaces])
        solid = self.solid.moved(by)
        return CadData([face.surface for face in solid.faces], solid)

    def is_unedited(self, mesh: Mesh) -> bool:
        """Tells whether the mesh still has the shape that it was imported with."""
        return self.checksum == shape_checksum(mesh)

    def unedited_solid(self, mesh: Mesh) -> Solid | None:
        """Returns the solid, unless the mesh's shape has been edited since the import."""
        return self.solid if self.is_unedited(mesh) else None


def shape_checksum(mesh: Mesh) -> int:
    """Returns a checksum of the positions, faces and CAD faces. UVs, materials and shading do not count."""
    # Adding zero turns -0.0 into 0.0.
    positions = mesh.positions + np.float32(0)
    checksum = 0
    for array in (positions, mesh.face_offsets, mesh.corner_vertices, brep_faces(mesh)):
        if array is not None:
            checksum = zlib.crc32(array.tobytes(), checksum)
    return checksum


def write_cad_data(data: CadData, mesh: Mesh) -> str:
    """Returns the CAD data as JSON text, with a checksum of the mesh's present shape."""
    header = {"version": _VERSION, "checksum": shape_checksum(mesh)}
    if data.solid is None:
        return json.dumps(header | {"surfaces": [write_shape(surface) for surface in data.surfaces]})
    writer = SolidWriter()
    writer.add(data.solid)
    return json.dumps(header | writer.tables)


def read_cad_data(text: str) -> CadData:
    """Parses the text that `write_cad_data` wrote. Raises FormatError if it is damaged or too new."""
    root = parse_json(text.encode(), "CAD data")
    check_version(root["version"], _VERSION)
    if not list(root["solids"]):
        checksum = root["checksum"].index(_CHECKSUM_LIMIT, default=0)
        return CadData([read_surface(surface) for surface in root["surfaces"]], None, checksum)
    solid = SolidReader(root).read(0)
    return CadData([face.surface for face in solid.faces], solid, root["checksum"].index(_CHECKSUM_LIMIT))
