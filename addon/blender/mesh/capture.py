"""Reads a Blender mesh into the model, in bulk."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh, MeshError
from ...mesh.arrays import Floats, Indices, finite
from ...mesh.check import check_geometry
from ...mesh.geometry import unit_vectors
from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ..losses import BlenderLoss
from ..temporary import removed_afterwards, temporary_object
from .attributes import (
    read_active_layers,
    read_attributes,
)
from .bulk import get_array, get_layer, get_unsigned
from .shape_keys import read_shape_keys
from .vertex_groups import GroupTable, read_vertex_groups

_NORMALS = {
    "POINT": (Domain.VERTEX, "vertex_normals"),
    "FACE": (Domain.FACE, "polygon_normals"),
    "CORNER": (Domain.CORNER, "corner_normals"),
}


def mesh_to_model(mesh: bpy.types.Mesh) -> Mesh:
    """Read a mesh from `bpy.data`. In Edit Mode, this reads the mesh as it is being edited."""
    losses = Losses()
    with outside_edit_mode(mesh) as readable, temporary_object(readable) as obj:
        model = read_mesh(readable, GroupTable.of(obj), losses)
    model.name = mesh.name
    if mesh.skin_vertices:
        losses.add(BlenderLoss.SKIN_RADII, mesh.name)
    losses.warn_caller()
    return model


@contextmanager
def outside_edit_mode(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Mesh]:
    """The mesh itself, or a copy with the latest edits: in Edit Mode its attributes show no data."""
    if not mesh.is_editmode:
        yield mesh
        return
    for editor in bpy.data.objects:
        if editor.data == mesh:
            editor.update_from_editmode()
    with removed_afterwards(mesh.copy()) as copy:
        yield copy


def read_geometry(mesh: bpy.types.Mesh) -> Mesh:
    """The vertices, edges and faces alone."""
    return Mesh(
        name=mesh.name,
        positions=get_layer(mesh, "position", "vector", np.float32, 3),
        edges=get_layer(mesh, ".edge_verts", "value", np.int32, 2),
        face_offsets=np.append(get_unsigned(mesh.polygons, "loop_start"), np.int32(len(mesh.loops))),
        corner_vertices=get_layer(mesh, ".corner_vert", "value", np.int32),
        corner_edges=get_layer(mesh, ".corner_edge", "value", np.int32),
    )


def checked_geometry(mesh: bpy.types.Mesh) -> Mesh | None:
    """None if it does not pass the checker."""
    geometry = read_geometry(mesh)
    try:
        check_geometry(geometry)
    except MeshError:
        return None
    return geometry


def read_triangles(mesh: bpy.types.Mesh) -> Indices:
    """The corners of the triangles that Blender draws, face by face."""
    return get_unsigned(mesh.loop_triangles, "loops", 3)


def read_mesh(mesh: bpy.types.Mesh, groups: GroupTable, losses: Losses, geometry: Mesh | None = None) -> Mesh:
    """Read any mesh that is not in Edit Mode, evaluated and temporary ones too."""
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
        _note_shape_key_losses(mesh, losses)
    if not mesh.use_auto_texspace:
        model.texture_space = np.array([mesh.texspace_location, mesh.texspace_size], np.float32)
    return model


def read_corner_normals(mesh: bpy.types.Mesh) -> Floats:
    return _read_normals(mesh.corner_normals)


def read_shading(mesh: bpy.types.Mesh, model: Mesh) -> Attribute:
    """The normals that Blender draws, on vertices if all is smooth and on faces if all is flat."""
    if model.custom_normals is not None:
        return Attribute(Domain.CORNER, AttributeType.FLOAT_VECTOR, model.custom_normals)
    domain, normals = _NORMALS[mesh.normals_domain]
    return Attribute(domain, AttributeType.FLOAT_VECTOR, _read_normals(getattr(mesh, normals)))


def _read_normals(normals: Any) -> Floats:
    # At a nearly degenerate corner, Blender's normal can be shorter than 1.
    return unit_vectors(finite(get_array(normals, "vector", np.float32, 3)))


def _note_shape_key_losses(mesh: bpy.types.Mesh, losses: Losses) -> None:
    keys = mesh.shape_keys
    if keys.animation_data and keys.animation_data.drivers:
        losses.add(Aspect.DRIVERS, mesh.name, "shape keys")
    frames = [block.frame for block in keys.key_blocks]
    if not keys.use_relative and not np.allclose(frames, 10 * np.arange(len(frames)), atol=1e-3):
        losses.add(BlenderLoss.SHAPE_KEY_TIMING, mesh.name)
