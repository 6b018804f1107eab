"""Makes a UV map for a bake, with Blender's Smart UV Project."""

import bpy
import numpy as np

from ....mesh.arrays import Floats
from ...mesh.bulk import layer_data, read_layer, set_array
from ...mesh.capture import read_triangles
from ...temporary import Scratch
from .patches import Patch, uv_areas
from .studio import Studio

_NAME = "Baked"
_MAX_UV_MAPS = 8
# Each new island has this many free pixels around it, unless islands are so many that no room is left.
_MARGINS = (2.0, 0.5, 0.0)
_MIN_PACKED_COVERAGE = 0.25


def new_uv_name(mesh: bpy.types.Mesh) -> str:
    """Returns the name for a mesh's new UV map. Raises RuntimeError if it cannot have one."""
    if len(mesh.uv_layers) >= _MAX_UV_MAPS:
        raise RuntimeError("its mesh has no room for another UV map")
    name, count = _NAME, 1
    while name in mesh.attributes:
        count += 1
        name = f"{_NAME} {count}"
    return name


def write_uvs(mesh: bpy.types.Mesh, name: str, parts: list[tuple[Patch, Floats]]) -> None:
    """Adds a UV map with the given values for the corners of each patch."""
    uvs = np.zeros((len(mesh.loops), 2), np.float32)
    for patch, values in parts:
        uvs[patch.corners] = values
    mesh.uv_layers.new(name=name, do_init=False)
    set_array(layer_data(mesh, name), "vector", uvs)


def unwrap(patch: Patch, size: int, studio: Studio) -> Floats:
    """Returns UVs for the corners of a patch, which fill the unit square of a texture of this size."""
    with Scratch() as scratch:
        mesh = _bare_mesh(patch, scratch)
        obj = scratch.add_object(mesh)
        with studio.working_on(obj):
            for margin in _MARGINS:
                _smart_project(obj, margin / size)
                uvs = read_layer(mesh, mesh.uv_layers[0].name, "vector", np.float32, 2)
                if uv_areas(uvs[read_triangles(mesh)]).sum() >= _MIN_PACKED_COVERAGE:
                    break
    if len(uvs) != np.count_nonzero(patch.corners):
        raise RuntimeError("its mesh cannot be unwrapped")
    return np.nan_to_num(uvs)


def _bare_mesh(patch: Patch, scratch: Scratch) -> bpy.types.Mesh:
    """Returns a mesh with only the faces of a patch, at a size at which no face is too small to unwrap."""
    source, sizes = patch.mesh, patch.face_sizes[patch.faces]
    corner_vertices = read_layer(source, ".corner_vert", "value", np.int32)[patch.corners]
    used, corner_vertices = np.unique(corner_vertices, return_inverse=True)
    positions = np.nan_to_num(read_layer(source, "position", "vector", np.float32, 3)[used])
    positions = (positions - positions.min(axis=0)) * (100 / (np.ptp(positions, axis=0).max() or 1))
    mesh = scratch.add(bpy.data.meshes.new(""))
    mesh.vertices.add(len(used))
    mesh.loops.add(len(corner_vertices))
    mesh.polygons.add(len(sizes))
    set_array(layer_data(mesh, "position"), "vector", positions.astype(np.float32))
    set_array(layer_data(mesh, ".corner_vert"), "value", corner_vertices.astype(np.int32))
    set_array(mesh.polygons, "loop_start", (np.cumsum(sizes) - sizes).astype(np.uint32))
    mesh.update(calc_edges=True)
    return mesh


def _smart_project(obj: bpy.types.Object, margin: float) -> None:
    bpy.ops.object.mode_set(mode="EDIT")
    try:
        with bpy.context.temp_override(edit_object=obj):
            bpy.ops.mesh.select_all(action="SELECT")
            bpy.ops.uv.smart_project(
                margin_method="FRACTION", island_margin=margin, correct_aspect=False, scale_to_bounds=True
            )
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")
