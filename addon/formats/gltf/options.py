"""What reading one mesh needs to know of the user's choices and of the rest of the file."""

from collections.abc import Callable
from dataclasses import dataclass

from ...mesh.rebuild.order import Pattern
from ...mesh.rebuild.surface import Tessellate
from ...mesh.triangulation import triangulate_faces


@dataclass(frozen=True)
class Rebuild:
    """What rebuilding polygons needs from outside the mesh."""

    tessellate: Tessellate = triangulate_faces
    # Makes the accessors of the mesh with this index readable, if it is under Draco.
    unpack: Callable[[int], None] | None = None
    file_pattern: Callable[[], Pattern | None] = lambda: None


@dataclass(frozen=True)
class ReadOptions:
    y_up: bool = True
    # Rejoin vertices that glTF split for their normals, UVs or colours.
    merge_vertices: bool = False
    # The bones of the skin that the mesh is shown with.
    joint_names: tuple[str, ...] = ()
    material_count: int = 0
    # Whether the file declares fans for all its meshes at once.
    all_fans: bool = False
    # The checksums of index buffers that were written as fans.
    fan_checksums: frozenset[int] = frozenset()
    # assimp lets neighbouring fans start from one vertex.
    is_from_assimp: bool = False
    # Rejoin vertices, mark seams and sharp edges, and infer polygons where the file has none.
    rebuild: Rebuild | None = None
