"""A Blender mesh to the model and back, in bulk."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..formats.losses import Losses
from ..formats.names import shortened
from ..mesh import Attribute, AttributeType, Domain, Mesh, MeshError, check_mesh
from ..mesh.arrays import Floats, Indices, finite
from ..mesh.check import check_geometry
from ..mesh.compare import normals_that_differ
from ..mesh.doubles import meets_a_vertex_twice
from ..mesh.geometry import unit_vectors
from ..mesh.model import SHARP_EDGE
from .attributes import (
    read_active_layers,
    read_attributes,
    takes_encoded_normals,
    write_active_layers,
    write_attributes,
)
from .bulk import get_array, get_layer, get_unsigned, set_array
from .shape_keys import read_shape_keys, write_shape_keys
from .temporary import removed_afterwards, temporary_object
from .vertex_groups import GroupTable, read_vertex_groups, write_group_table, write_weights

_NORMALS = {
    "POINT": (Domain.VERTEX, "vertex_normals"),
    "FACE": (Domain.FACE, "polygon_normals"),
    "CORNER": (Domain.CORNER, "corner_normals"),
}


def mesh_to_model(mesh: bpy.types.Mesh) -> Mesh:
    """Read a mesh from `bpy.data`. In Edit Mode, this reads the mesh as it is being edited."""
    losses = Losses()
    with outside_edit_mode(mesh) as readable, temporary_object(readable) as owner:
        model = read_mesh(readable, GroupTable.of(owner), losses)
    model.name = mesh.name
    losses.warn_caller()
    return model


def model_to_mesh(model: Mesh) -> bpy.types.Mesh:
    """Add a new mesh to `bpy.data`. Slots take the materials of their names, which are made if missing.

    Raises MeshError, and adds nothing, if the model does not pass the checker.
    """
    check_mesh(model)
    mesh, losses = bpy.data.meshes.new(model.name), Losses()
    for name in model.material_slots:
        mesh.materials.append(
            None if name is None else bpy.data.materials.get(name) or bpy.data.materials.new(name)
        )
    fill_mesh(mesh, model, losses)
    losses.warn_caller()
    return mesh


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
    if mesh.skin_vertices:
        losses.add("Skin modifier radii are not stored", mesh.name)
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
        losses.add("Shape key drivers are not stored", mesh.name)
    frames = [block.frame for block in keys.key_blocks]
    if not keys.use_relative and not np.allclose(frames, 10 * np.arange(len(frames)), atol=1e-3):
        losses.add("Absolute shape keys will return evenly timed", mesh.name)


def fill_mesh(mesh: Any, model: Mesh, losses: Losses) -> None:
    """Build a checked model in a mesh that has no vertices. Material slots are left to the caller."""
    mesh.vertices.add(model.count(Domain.VERTEX))
    write_weights(model, mesh)
    mesh.edges.add(model.count(Domain.EDGE))
    mesh.loops.add(model.count(Domain.CORNER))
    mesh.polygons.add(model.count(Domain.FACE))
    for name, member, values in (
        ("position", "vector", model.positions),
        (".edge_verts", "value", model.edges),
        (".corner_vert", "value", model.corner_vertices),
        (".corner_edge", "value", model.corner_edges),
    ):
        if len(values):
            set_array(mesh.attributes[name].data, member, values)
    set_array(mesh.polygons, "loop_start", model.face_offsets[:-1].view(np.uint32))
    write_attributes(model, mesh, losses)
    write_active_layers(model.active, mesh)
    if model.texture_space is not None:
        mesh.use_auto_texspace = False
        mesh.texspace_location, mesh.texspace_size = model.texture_space.tolist()
    mesh.update()

    if model.custom_normals is not None and not takes_encoded_normals(model):
        _encode_normals(mesh, model, model.custom_normals, losses)
    if model.vertex_groups or model.shape_keys:
        with temporary_object(mesh) as owner:
            write_group_table(model, owner)
            write_shape_keys(model, owner)
        for name in [group.name for group in model.vertex_groups] + [key.name for key in model.shape_keys]:
            if shortened(name) != name:
                losses.add("Names were too long for Blender, and were shortened", f"{model.name} ({name})")


def _encode_normals(mesh: bpy.types.Mesh, model: Mesh, normals: Floats, losses: Losses) -> None:
    if meets_a_vertex_twice(model):  # Blender would crash.
        losses.add("Blender takes no custom normals where a face meets a vertex twice, in", model.name)
        return
    mesh.normals_split_custom_set(normals)
    # That adds a layer of sharp edges even where it marks none.
    added = SHARP_EDGE in mesh.attributes and SHARP_EDGE not in model.attributes
    if added and not get_layer(mesh, SHARP_EDGE, "value", bool).any():
        mesh.attributes.remove(mesh.attributes[SHARP_EDGE])
    if missed := normals_that_differ(normals, read_corner_normals(mesh)).sum():
        losses.add("Blender could only approximate some custom normals", f"{model.name} ({missed} corners)")
