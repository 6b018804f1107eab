"""Builds a Blender mesh from the model, in bulk."""

from typing import Any

import bpy
import numpy as np

from ...mesh import Domain, Mesh, check_mesh
from ...mesh.arrays import Floats
from ...mesh.compare import normals_that_differ
from ...mesh.doubles import has_face_with_repeated_vertex
from ...mesh.model import SHARP_EDGE
from ...scene.losses import Losses
from ...storage.names import shortened
from ..losses import BlenderLoss
from ..temporary import temporary_object
from .attributes import takes_encoded_normals, write_active_layers, write_attributes
from .bulk import layer_data, read_layer, set_array
from .capture import read_corner_normals
from .shape_keys import write_shape_keys
from .vertex_groups import write_group_table, write_weights


def model_to_mesh(model: Mesh) -> bpy.types.Mesh:
    """Adds a new mesh to `bpy.data`. Each slot gets the material of its name, which is made if missing.

    Raises MeshError, and adds nothing, if the model does not pass the checker.
    """
    check_mesh(model)
    mesh = bpy.data.meshes.new(model.name)
    for name in model.material_slots:
        mesh.materials.append(None if name is None else _material_named(name))
    losses = Losses()
    fill_mesh(mesh, model, losses)
    losses.warn_caller()
    return mesh


def _material_named(name: str) -> bpy.types.Material:
    return bpy.data.materials.get(name) or bpy.data.materials.new(name)


def fill_mesh(mesh: bpy.types.Mesh, model: Mesh, losses: Losses) -> None:
    """Builds a checked model in a mesh that has no vertices. Material slots are left to the caller."""
    mesh.vertices.add(model.count(Domain.VERTEX))
    write_weights(model, mesh)
    _write_geometry(model, mesh)
    write_attributes(model, mesh, losses)
    write_active_layers(model.active, mesh)
    if model.texture_space is not None:
        mesh.use_auto_texspace = False
        mesh.texspace_location, mesh.texspace_size = model.texture_space.tolist()
    mesh.update()

    if model.custom_normals is not None and not takes_encoded_normals(model):
        _encode_normals(mesh, model, model.custom_normals, losses)
    if model.vertex_groups or model.shape_keys:
        _write_groups_and_shape_keys(model, mesh, losses)


def _write_geometry(model: Mesh, mesh: bpy.types.Mesh) -> None:
    """Positions the mesh's vertices, and adds the edges and faces."""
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
            set_array(layer_data(mesh, name), member, values)
    set_array(mesh.polygons, "loop_start", model.face_offsets[:-1].view(np.uint32))


def _write_groups_and_shape_keys(model: Mesh, mesh: bpy.types.Mesh, losses: Losses) -> None:
    with temporary_object(mesh) as obj:
        write_group_table(model, obj)
        write_shape_keys(model, obj)
    for name in [group.name for group in model.vertex_groups] + [key.name for key in model.shape_keys]:
        if shortened(name) != name:
            losses.add(BlenderLoss.SHORTENED_NAMES, model.name, name)


def _encode_normals(mesh: bpy.types.Mesh, model: Mesh, normals: Floats, losses: Losses) -> None:
    """Has Blender encode the custom normals, and reports those that it can only approximate."""
    # Blender crashes on custom normals if a face uses a vertex twice.
    if has_face_with_repeated_vertex(model):
        losses.add(BlenderLoss.REFUSED_NORMALS, model.name)
        return
    # Blender 5.2 takes tuples four times as fast as the rows of an array. The stubs allow no array.
    rows: Any = list(zip(*normals.T.tolist(), strict=True)) if bpy.app.version >= (5, 2) else normals
    mesh.normals_split_custom_set(rows)
    # That call adds an attribute of sharp edges even if it marks none.
    was_added = SHARP_EDGE in mesh.attributes and SHARP_EDGE not in model.attributes
    if was_added and not read_layer(mesh, SHARP_EDGE, "value", bool).any():
        mesh.attributes.remove(mesh.attributes[SHARP_EDGE])
    if inexact_count := normals_that_differ(normals, read_corner_normals(mesh)).sum():
        losses.add(BlenderLoss.APPROXIMATE_NORMALS, model.name, f"{inexact_count} corners")
