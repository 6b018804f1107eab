"""Reads a Blender mesh into the model, in bulk."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import bpy
import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh, MeshError
from ...mesh.arrays import Floats, Indices, zero_non_finite
from ...mesh.check import check_geometry
from ...mesh.geometry import unit_vectors
from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ..losses import BlenderLoss
from ..stubs import RnaCollection
from ..temporary import removed_afterwards, temporary_object
from .attributes import read_active_layers, read_attributes
from .bulk import get_array, get_unsigned, read_layer
from .shape_keys import read_shape_keys
from .vertex_groups import GroupTable, read_vertex_groups

# For each value of `Mesh.normals_domain`: the model's domain, and the collection that has the normals.
_NORMALS = {
    "POINT": (Domain.VERTEX, "vertex_normals"),
    "FACE": (Domain.FACE, "polygon_normals"),
    "CORNER": (Domain.CORNER, "corner_normals"),
}
# Blender spaces new absolute shape keys this many frames apart.
_SHAPE_KEY_SPACING = 10


def mesh_to_model(mesh: bpy.types.Mesh) -> Mesh:
    """Reads a mesh from `bpy.data`. In Edit Mode, this reads the mesh as it is being edited."""
    losses = Losses()
    with outside_edit_mode(mesh) as readable, temporary_object(readable) as obj:
        model = read_mesh(readable, GroupTable.of(obj), losses)
    model.name = mesh.name
    if mesh.skin_vertices:
        losses.add(BlenderLoss.SKIN_RADII, mesh.name)
    keys = mesh.shape_keys
    if keys and keys.animation_data and keys.animation_data.drivers:
        losses.add(Aspect.DRIVERS, mesh.name, "shape keys")
    losses.warn_caller()
    return model


@contextmanager
def outside_edit_mode(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Mesh]:
    """Yields the mesh, or in Edit Mode a copy with the latest edits, since its attributes are then empty."""
    if not mesh.is_editmode:
        yield mesh
        return
    for obj in bpy.data.objects:
        if obj.data == mesh:
            obj.update_from_editmode()
    with removed_afterwards(mesh.copy()) as copy:
        yield copy


def read_geometry(mesh: bpy.types.Mesh) -> Mesh:
    """Returns a model with only the vertices, edges and faces."""
    return Mesh(
        name=mesh.name,
        positions=read_layer(mesh, "position", "vector", np.float32, 3),
        edges=read_layer(mesh, ".edge_verts", "value", np.int32, 2),
        face_offsets=np.append(get_unsigned(mesh.polygons, "loop_start"), np.int32(len(mesh.loops))),
        corner_vertices=read_layer(mesh, ".corner_vert", "value", np.int32),
        corner_edges=read_layer(mesh, ".corner_edge", "value", np.int32),
    )


def checked_geometry(mesh: bpy.types.Mesh) -> Mesh | None:
    """Returns the vertices, edges and faces, or None if they do not pass the checker."""
    geometry = read_geometry(mesh)
    try:
        check_geometry(geometry)
    except MeshError:
        return None
    return geometry


def read_triangles(mesh: bpy.types.Mesh) -> Indices:
    """Returns the corners of the triangles that Blender draws, face by face."""
    return get_unsigned(mesh.loop_triangles, "loops", 3)


def read_mesh(mesh: bpy.types.Mesh, groups: GroupTable, losses: Losses, geometry: Mesh | None = None) -> Mesh:
    """Reads any mesh that is not in Edit Mode, including evaluated and temporary ones.

    A caller that already has the result of `read_geometry` can pass it as `geometry`.
    """
    model = replace(geometry) if geometry else read_geometry(mesh)
    model.attributes = read_attributes(mesh, losses)
    model.active = read_active_layers(mesh, groups.active)
    model.material_slots = [material.name if material else None for material in mesh.materials]
    model.vertex_groups = read_vertex_groups(mesh, groups)
    if mesh.has_custom_normals and mesh.loops:
        model.custom_normals = read_corner_normals(mesh)
    # An evaluated mesh has the shape keys mixed in already.
    if mesh.shape_keys and not mesh.is_evaluated:
        read_shape_keys(mesh.shape_keys, model)
        _report_shape_key_losses(mesh.shape_keys, mesh.name, losses)
    if not mesh.use_auto_texspace:
        model.texture_space = np.array([mesh.texspace_location, mesh.texspace_size], np.float32)
    return model


def read_corner_normals(mesh: bpy.types.Mesh) -> Floats:
    return _read_normals(mesh.corner_normals)


def read_shading(mesh: bpy.types.Mesh, model: Mesh) -> Attribute:
    """Returns the normals that Blender draws, on vertices if all is smooth and on faces if all is flat."""
    if model.custom_normals is not None:
        return Attribute(Domain.CORNER, AttributeType.FLOAT_VECTOR, model.custom_normals)
    domain, normals = _NORMALS[mesh.normals_domain]
    return Attribute(domain, AttributeType.FLOAT_VECTOR, _read_normals(getattr(mesh, normals)))


def _read_normals(normals: RnaCollection) -> Floats:
    # At a nearly degenerate corner, Blender's normal can be shorter than 1.
    return unit_vectors(zero_non_finite(get_array(normals, "vector", np.float32, 3)))


def _report_shape_key_losses(keys: bpy.types.Key, mesh_name: str, losses: Losses) -> None:
    frames = [block.frame for block in keys.key_blocks]
    even_frames = _SHAPE_KEY_SPACING * np.arange(len(frames))
    if not keys.use_relative and not np.allclose(frames, even_frames, atol=1e-3):
        losses.add(BlenderLoss.SHAPE_KEY_TIMING, mesh_name)
