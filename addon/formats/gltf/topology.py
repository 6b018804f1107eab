"""Finds the topology that a glTF mesh declares, and reads the best layer of it."""

from ...storage.json_tree import JsonNode
from .bmesh_encoding import read_extensions
from .fan_layer import fan_checksum
from .fan_reader import read_fans
from .mesh_polygon import has_polygons
from .names import BMESH_EXTENSIONS, FB_NGON_ENCODING, declares_topology
from .options import ReadOptions
from .primitives import is_compressed
from .record import MeshRecord
from .small import read_small, small_extras
from .storage import Document


def read_mesh(gltf_mesh: JsonNode, document: Document, options: ReadOptions) -> MeshRecord | None:
    """None if the mesh declares no topology. Raises FormatError or MeshError if what it has is damaged."""
    if extensions := whole_mesh_extensions(gltf_mesh):
        return read_extensions(extensions, gltf_mesh, document, options)
    if small := small_extras(gltf_mesh):
        return read_small(small, gltf_mesh, document, options.y_up)
    return read_drawn_faces(gltf_mesh, document, options)


def read_drawn_faces(gltf_mesh: JsonNode, document: Document, options: ReadOptions) -> MeshRecord | None:
    """From the polygons or fans of the primitives. None if they have neither."""
    primitives = list(gltf_mesh["primitives"])
    has_fans = [
        options.all_fans
        or declares_topology(gltf_mesh)
        or declares_topology(each)
        or _has_recorded_fans(each, document, options)
        for each in primitives
    ]
    # Draco does not keep the order of triangles.
    if (any(has_fans) or any(map(has_polygons, primitives))) and not any(map(is_compressed, primitives)):
        return read_fans(gltf_mesh, document, options, has_fans)
    return None


def _has_recorded_fans(primitive: JsonNode, document: Document, options: ReadOptions) -> bool:
    if not (options.fan_checksums and primitive["indices"]) or is_compressed(primitive):
        return False
    return fan_checksum(document.accessor(primitive["indices"])) in options.fan_checksums


def has_whole_mesh(gltf_mesh: JsonNode) -> bool:
    return bool(whole_mesh_extensions(gltf_mesh) or small_extras(gltf_mesh))


def whole_mesh_extensions(gltf_mesh: JsonNode) -> list[JsonNode]:
    return [
        extension
        for item in (*gltf_mesh["primitives"], gltf_mesh)
        for name in BMESH_EXTENSIONS
        if (extension := item["extensions"][name])["vertices"]
    ]


def declares_fans_for_all(root: JsonNode) -> bool:
    """Some builds of assimp name the extension in `extensionsUsed` and nowhere else."""
    items = (item for mesh in root["meshes"] for item in (mesh, *mesh["primitives"]))
    is_named = FB_NGON_ENCODING in [name.value for name in root["extensionsUsed"]]
    return is_named and not any(map(declares_topology, items))
