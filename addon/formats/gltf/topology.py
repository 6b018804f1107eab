"""Finds the topology that a glTF mesh declares, and reads the most complete form of it."""

from ...storage.json_tree import JsonNode
from .bmesh_encoding import read_extensions
from .fan_layer import fan_checksum
from .fan_reader import read_from_primitives
from .names import BMESH_EXTENSIONS, FB_NGON_ENCODING, declares_fans
from .options import ReadOptions
from .polygon_loops import has_polygons
from .primitives import uses_draco
from .record import MeshRecord
from .small import read_small, small_extras
from .storage import Document


def read_mesh(gltf_mesh: JsonNode, document: Document, options: ReadOptions) -> MeshRecord | None:
    """Reads a mesh from its extension, its Small layout, or its polygons or fans, in order of preference.

    Returns None if the mesh declares no topology. Raises FormatError or MeshError if the topology is damaged.
    """
    if extensions := whole_mesh_extensions(gltf_mesh):
        return read_extensions(extensions, gltf_mesh, document, options)
    if small := small_extras(gltf_mesh):
        return read_small(small, gltf_mesh, document, options.y_up)
    return read_drawn_faces(gltf_mesh, document, options)


def read_drawn_faces(gltf_mesh: JsonNode, document: Document, options: ReadOptions) -> MeshRecord | None:
    """Reads a mesh from the polygons or fans of its primitives. Returns None if they have neither."""
    primitives = list(gltf_mesh["primitives"])
    has_fans = [
        options.all_fans
        or declares_fans(gltf_mesh)
        or declares_fans(primitive)
        or _has_recorded_fans(primitive, document, options)
        for primitive in primitives
    ]
    if not (any(has_fans) or any(map(has_polygons, primitives))):
        return None
    # Draco does not keep the order of triangles.
    if any(map(uses_draco, primitives)):
        return None
    return read_from_primitives(gltf_mesh, document, options, has_fans)


def _has_recorded_fans(primitive: JsonNode, document: Document, options: ReadOptions) -> bool:
    """Tells whether the primitive's indices match a checksum that Polykeep recorded for its fans."""
    if not (options.fan_checksums and primitive["indices"]) or uses_draco(primitive):
        return False
    return fan_checksum(document.accessor(primitive["indices"])) in options.fan_checksums


def has_whole_mesh(gltf_mesh: JsonNode) -> bool:
    """Tells whether the file stores the mesh's vertices, edges and faces, and not only what it draws."""
    return bool(whole_mesh_extensions(gltf_mesh) or small_extras(gltf_mesh))


def whole_mesh_extensions(gltf_mesh: JsonNode) -> list[JsonNode]:
    """Returns the EXT_bmesh_encoding objects, of the primitives and of the mesh, that have vertices."""
    items = (*gltf_mesh["primitives"], gltf_mesh)
    extensions = (item["extensions"][name] for item in items for name in BMESH_EXTENSIONS)
    return [extension for extension in extensions if extension["vertices"]]


def declares_fans_for_all(root: JsonNode) -> bool:
    """Tells whether FB_ngon_encoding is in `extensionsUsed` alone, as some builds of assimp write it."""
    items = (item for mesh in root["meshes"] for item in (mesh, *mesh["primitives"]))
    is_listed = FB_NGON_ENCODING in [name.value for name in root["extensionsUsed"]]
    return is_listed and not any(map(declares_fans, items))
