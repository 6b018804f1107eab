"""A mesh record to a primitive's `extras.polykeep` and one compressed view, and back."""

import json
import zlib
from typing import Any

import numpy as np

from ....mesh import check_mesh
from ....mesh.arrays import Array
from ....storage.array_codec import ArrayReader, ArrayWriter
from ....storage.json_text import parse_json
from ....storage.json_tree import FormatError, JsonNode, check_version
from ....storage.packing import Store
from ...common.mesh_extras import EXTRAS_KEY
from ...common.packed_mesh import read_arrays, write_arrays
from ..bmesh_encoding.checksums import Drawn, check_fingerprint, fingerprint
from ..bmesh_encoding.extras import read_extras, write_extras
from ..names import extras_member, target_names
from ..primitives import TRIANGLES, read_indices
from ..record import FORMAT_VERSION, MeshRecord
from ..storage import Document
from .corners import DrawnPart, DrawnVertices, Fans
from .from_primitives import read_with_primitives, write_with_primitives

# They point at materials, which have no numbers until the file is assembled.
_OUTSIDE = ("materialSlots", "objectMaterials", "variantMaterials")


def write_small(
    record: MeshRecord,
    y_up: bool,
    store_view: Store,
    fans: Fans | None,
    drawn: list[Drawn] | None,
) -> dict[str, Any]:
    """With `fans`, it leaves out what the primitives hold.

    Without, it stands alone, and `drawn` is what the primitives draw unless compression will change that.
    """
    mesh, arrays = record.mesh, ArrayWriter()
    vertices = DrawnVertices(fans.parts) if fans else None
    inside = write_with_primitives(record, y_up, vertices, fans, arrays.store) if fans and vertices else None
    if inside is None:
        vertices, inside = None, write_arrays(mesh, arrays.store)
    inside |= write_extras(record, arrays.store) | {"name": mesh.name}
    if record.source is not None:
        inside["source"] = record.source
    if record.skin_matrix is not None:
        inside["skinMatrix"] = record.skin_matrix.T.ravel().tolist()
    extras = {key: inside.pop(key) for key in _OUTSIDE if key in inside}
    text = json.dumps(inside, separators=(",", ":")).encode()
    extras |= {"version": FORMAT_VERSION, "json": [arrays.store(np.frombuffer(text, np.uint8)), len(text)]}
    block = arrays.finish()
    extras["small"] = store_view(np.frombuffer(block, np.uint8))
    extras["checksum"] = _checksum(block, vertices)
    return extras | (
        {"usesPrimitives": True} if vertices else {"fingerprint": fingerprint(drawn)} if drawn else {}
    )


def small_extras(gltf_mesh: JsonNode) -> JsonNode | None:
    extras = next((extras_member(each, EXTRAS_KEY) for each in gltf_mesh["primitives"]), None)
    return extras if extras and isinstance(extras.value, dict) and extras["small"] else None


def read_small(extras: JsonNode, gltf_mesh: JsonNode, document: Document, y_up: bool) -> MeshRecord:
    """Raises FormatError or MeshError; a result is checked."""
    check_version(extras["version"], FORMAT_VERSION)
    check_fingerprint(extras, gltf_mesh, document)
    block = document.view(extras["small"])
    vertices = _read_vertices(gltf_mesh, document) if extras["usesPrimitives"].flag(False) else None
    if _checksum(block, vertices) != extras["checksum"].index(2**32):
        raise FormatError("its triangles were moved, rounded or changed, or else its view was")
    load, (start, length) = ArrayReader(block, extras["small"].path).load, extras["json"].sized(2)
    inside = parse_json(load(start, np.uint8, length.index(), 1).tobytes(), "glb")
    outside = {key: extras[key].value for key in _OUTSIDE}
    members = JsonNode({key: each.value for key, each in inside.members().items()} | outside, extras.path)
    matrix = _read_matrix(members["skinMatrix"]) if members["skinMatrix"] else None
    mesh = (
        read_with_primitives(members, y_up, matrix, vertices, load)
        if vertices
        else read_arrays(members, load)
    )
    mesh.name = members["name"].text()
    record = MeshRecord(
        mesh, source=members["source"].index() if members["source"] else None, skin_matrix=matrix
    )
    read_extras(record, members, load)
    check_mesh(mesh)
    record.tie_to_primitives(target_names(gltf_mesh))
    return record


def _checksum(block: bytes | memoryview, vertices: DrawnVertices | None) -> int:
    own = zlib.crc32(block)
    return vertices.checksum(own) if vertices else own


def _read_matrix(node: JsonNode) -> Array:
    return np.reshape(node.numbers(16), (4, 4)).T


def _read_vertices(gltf_mesh: JsonNode, document: Document) -> DrawnVertices:
    def part(primitive: JsonNode) -> DrawnPart:
        def layer(key: str) -> Array | None:
            array = document.accessor(reference) if (reference := primitive["attributes"][key]) else None
            return array if array is not None and array.dtype == np.float32 else None

        if (positions := layer("POSITION")) is None or positions.shape[1] != 3:
            raise primitive["attributes"]["POSITION"].error("must be an accessor of three floats")
        return DrawnPart(read_indices(primitive, document, len(positions)), positions, layer)

    parts = [
        part(each) for each in gltf_mesh["primitives"] if each["mode"].index(default=TRIANGLES) == TRIANGLES
    ]
    if not parts:
        raise gltf_mesh["primitives"].error("must draw triangles")
    return DrawnVertices(parts)
