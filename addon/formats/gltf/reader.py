"""Finds the topology that a glTF mesh declares, and reads the best layer of it."""

from ..json_tree import JsonNode
from .bmesh_encoding import EXT_BMESH_ENCODING, read_extension
from .fan_layer import FB_NGON_ENCODING
from .fan_reader import FanOptions, read_fans
from .record import MeshRecord
from .storage import Document

TOPOLOGY_EXTENSIONS = frozenset({EXT_BMESH_ENCODING, FB_NGON_ENCODING})
_DRACO = "KHR_draco_mesh_compression"


def read_mesh(gltf_mesh: JsonNode, document: Document, options: FanOptions) -> MeshRecord | None:
    """None if the mesh declares no topology. Raises FormatError or MeshError if what it has is damaged."""
    extensions = [primitive["extensions"] for primitive in gltf_mesh["primitives"]]
    if extensions and extensions[0][EXT_BMESH_ENCODING]["vertices"]:
        return read_extension(extensions[0][EXT_BMESH_ENCODING], gltf_mesh, document, options.y_up)
    declares_fans = any(
        each[name] for each in [gltf_mesh["extensions"], *extensions] for name in TOPOLOGY_EXTENSIONS
    )
    # Draco does not keep the order of triangles.
    if declares_fans and not any(each[_DRACO] for each in extensions):
        return read_fans(gltf_mesh, document, options)
    return None
