"""The options for reading one glTF mesh."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ...mesh.arrays import Array
from ...mesh.rebuild.order import Pattern
from ...mesh.rebuild.surface import Tessellate
from ...mesh.triangulation import triangulate_faces
from ...storage.json_tree import JsonNode


@dataclass(frozen=True)
class Rebuild:
    """The callbacks that Rebuild Polygons needs from outside the mesh."""

    tessellate: Tessellate = triangulate_faces
    # Decodes the Draco mesh with this index, so that its accessors can be read.
    unpack: Callable[[int], None] | None = None
    # Returns the triangulation pattern that most of the file follows, if it has several meshes.
    file_pattern: Callable[[], Pattern | None] | None = None
    # Whether Blender's exporter wrote the file.
    is_from_blender: bool = False


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices, and the facts about the rest of the file, that decide how a mesh is read."""

    y_up: bool = True
    # Rejoin vertices that glTF split for their normals, UVs or colours.
    merge_vertices: bool = False
    # The bones of the skin that the mesh is shown with.
    joint_names: tuple[str, ...] = ()
    # For each of them, the matrix that takes the mesh to its armature's rest pose, if the vertices must move.
    joint_matrices: Array | None = None
    # Let primitives that look alike share a material slot.
    merge_material_slots: bool = True
    material_count: int = 0
    # The file's accessors, whose names may be those of morph targets.
    accessors: JsonNode = field(default_factory=lambda: JsonNode(None, "/accessors"))
    # Whether the file declares fans for all its meshes at once.
    all_fans: bool = False
    # The checksums of index buffers that were written as fans.
    fan_checksums: frozenset[int] = frozenset()
    # assimp lets neighbouring fans start from one vertex, so its fans may need splitting.
    is_from_assimp: bool = False
    # Rejoin vertices, mark seams and sharp edges, and infer polygons where the file has none.
    rebuild: Rebuild | None = None
