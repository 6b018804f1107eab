"""Converts a mesh record to a primitive's `extras.polykeep` and one compressed buffer view, and back."""

import json
import zlib
from typing import Any

import numpy as np

from ....mesh import check_mesh
from ....mesh.arrays import Array
from ....storage.array_codec import ArrayReader, ArrayWriter
from ....storage.json_text import parse_json
from ....storage.json_tree import FormatError, JsonNode, check_version
from ....storage.packing import Load, Store
from ...common.mesh_extras import EXTRAS_KEY
from ...common.packed_mesh import read_arrays, write_arrays
from ..bmesh_encoding.checksums import CHECKSUM_LIMIT, Drawn, check_fingerprint, fingerprint
from ..bmesh_encoding.extras import read_extras, write_extras
from ..names import extras_member, target_names
from ..primitives import TRIANGLES, read_indices
from ..record import MESH_VERSION, MeshRecord
from ..storage import Document
from .corners import DrawnPrimitive, DrawnVertices, Fans
from .from_primitives import read_with_primitives, write_with_primitives

# These members point at materials, which have no indices until the file is assembled. They therefore stay in
# the extras, outside the compressed block.
_UNPACKED_MEMBERS = ("materialSlots", "objectMaterials", "variantMaterials")


def write_small(
    record: MeshRecord,
    y_up: bool,
    store_view: Store,
    fans: Fans | None,
    drawn: list[Drawn] | None,
) -> dict[str, Any]:
    """Stores a mesh in one compressed view, and returns the extras for its first primitive.

    With `fans`, the view leaves out what the primitives already hold. Otherwise it holds the whole mesh, and
    the extras get a fingerprint of `drawn`, which is None if compression is going to change the primitives.
    """
    mesh = record.mesh
    arrays = ArrayWriter()
    packed, vertices = _write_mesh(record, y_up, fans, arrays.store)
    packed |= write_extras(record, arrays.store)
    packed["name"] = mesh.name
    if record.source is not None:
        packed["source"] = record.source
    if record.skin_matrix is not None:
        packed["skinMatrix"] = record.skin_matrix.T.ravel().tolist()

    extras = {key: packed.pop(key) for key in _UNPACKED_MEMBERS if key in packed}
    text = json.dumps(packed, separators=(",", ":")).encode()
    extras["version"] = MESH_VERSION
    extras["json"] = [arrays.store(np.frombuffer(text, np.uint8)), len(text)]
    block = arrays.finish()
    extras["small"] = store_view(np.frombuffer(block, np.uint8))
    extras["checksum"] = _checksum(block, vertices)
    if vertices:
        extras["usesPrimitives"] = True
    elif drawn:
        extras["fingerprint"] = fingerprint(drawn)
    return extras


def _write_mesh(
    record: MeshRecord, y_up: bool, fans: Fans | None, store: Store
) -> tuple[dict[str, Any], DrawnVertices | None]:
    """Stores the geometry and attributes. Returns their members, and any glTF vertices that they rely on."""
    if fans:
        vertices = DrawnVertices(fans.parts)
        members = write_with_primitives(record, y_up, vertices, fans, store)
        if members is not None:
            return members, vertices
    return write_arrays(record.mesh, store), None


def small_extras(gltf_mesh: JsonNode) -> JsonNode | None:
    """Returns the Small layout's extras from the mesh's first primitive, or None for any other layout."""
    first_primitive = next(iter(gltf_mesh["primitives"]), None)
    if first_primitive is None:
        return None
    extras = extras_member(first_primitive, EXTRAS_KEY)
    return extras if isinstance(extras.value, dict) and extras["small"] else None


def read_small(extras: JsonNode, gltf_mesh: JsonNode, document: Document, y_up: bool) -> MeshRecord:
    """Reads a mesh in the Small layout. The result has passed `check_mesh`.

    Raises FormatError or MeshError if the data is damaged, or no longer matches the primitives.
    """
    check_version(extras["version"], MESH_VERSION)
    check_fingerprint(extras, gltf_mesh, document)
    block = document.view(extras["small"])
    vertices = _read_vertices(gltf_mesh, document) if extras["usesPrimitives"].flag(False) else None
    if _checksum(block, vertices) != extras["checksum"].index(CHECKSUM_LIMIT):
        raise FormatError("its triangles were moved, rounded or changed, or its stored topology is damaged")
    load = ArrayReader(block, extras["small"].path).load
    members = _read_members(extras, load)
    skin_matrix = _read_matrix(members["skinMatrix"]) if members["skinMatrix"] else None
    if vertices:
        mesh = read_with_primitives(members, y_up, skin_matrix, vertices, load)
    else:
        mesh = read_arrays(members, load)
    mesh.name = members["name"].text()
    source = members["source"].index() if members["source"] else None
    record = MeshRecord(mesh, source=source, skin_matrix=skin_matrix)
    read_extras(record, members, load)
    check_mesh(mesh)
    record.tie_to_primitives(target_names(gltf_mesh))
    return record


def _read_members(extras: JsonNode, load: Load) -> JsonNode:
    """Returns the JSON object in the compressed block, together with the members that were left outside."""
    start, length = extras["json"].sized(2)
    packed = parse_json(load(start, np.uint8, length.index(), 1).tobytes(), "glb")
    members = {key: member.value for key, member in packed.members().items()}
    members |= {key: extras[key].value for key in _UNPACKED_MEMBERS}
    return JsonNode(members, extras.path)


def _checksum(block: bytes | memoryview, vertices: DrawnVertices | None) -> int:
    """Returns the CRC-32 of the compressed block, continued over the primitives if the block needs them."""
    block_checksum = zlib.crc32(block)
    return vertices.checksum(block_checksum) if vertices else block_checksum


def _read_matrix(node: JsonNode) -> Array:
    """Reads a 4 x 4 matrix that is stored by columns."""
    return np.reshape(node.numbers(16), (4, 4)).T


def _read_vertices(gltf_mesh: JsonNode, document: Document) -> DrawnVertices:
    """Reads and joins the vertices of the mesh's triangle primitives."""
    parts = [
        _read_part(primitive, document)
        for primitive in gltf_mesh["primitives"]
        if primitive["mode"].index(default=TRIANGLES) == TRIANGLES
    ]
    if not parts:
        raise gltf_mesh["primitives"].error("must draw triangles")
    return DrawnVertices(parts)


def _read_part(primitive: JsonNode, document: Document) -> DrawnPrimitive:
    def read_floats(key: str) -> Array | None:
        reference = primitive["attributes"][key]
        if not reference:
            return None
        values = document.accessor(reference)
        return values if values.dtype == np.float32 else None

    positions = read_floats("POSITION")
    if positions is None or positions.shape[1] != 3:
        raise primitive["attributes"]["POSITION"].error("must be an accessor of three floats")
    return DrawnPrimitive(read_indices(primitive, document, len(positions)), positions, read_floats)
