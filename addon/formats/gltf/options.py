"""What reading one mesh needs to know of the user's choices and of the rest of the file."""

from dataclasses import dataclass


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
