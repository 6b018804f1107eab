"""The public functions between Blender meshes, bmeshes and the model."""

from dataclasses import replace

import bmesh
import bpy
import numpy as np
import pytest
from hypothesis import given, settings
from support.scenes import CUBE_FACES, CUBE_VERTICES, add_cube, link
from support.snapshot import assert_same, datablocks, snapshot
from support.strategies import add_soup, decorate, soups

from polykeep.blender import bmesh_to_model, mesh_to_model, model_to_bmesh, model_to_mesh
from polykeep.mesh import Attribute, AttributeType, Domain, MeshError, VertexGroup


@settings(max_examples=40)
@given(soups())
def test_mesh_to_model_and_back(soup):
    obj = add_soup(soup)
    decorate(obj, soup[3])
    before, model = snapshot(obj), mesh_to_model(obj.data)
    bpy.data.meshes.remove(obj.data)
    assert_same(before, snapshot(link("Copy", model_to_mesh(model))))


def test_model_holds_what_was_built():
    model = mesh_to_model(add_cube().data)
    assert model.positions.tolist() == [list(vertex) for vertex in CUBE_VERTICES]
    assert model.corner_vertices.reshape(-1, 4).tolist() == [list(face) for face in CUBE_FACES]
    assert model.attributes["sharp_face"].values.all()


def test_edit_mode_is_read_live_and_not_left():
    obj = bpy.context.view_layer.objects.active = add_cube()
    bpy.ops.object.mode_set(mode="EDIT")
    bmesh.from_edit_mesh(obj.data).verts.new((5, 6, 7))
    before = datablocks()
    model = mesh_to_model(obj.data)
    assert (model.name, model.positions[-1].tolist()) == ("Cube", [5, 6, 7])
    assert (obj.mode, datablocks()) == ("EDIT", before)


def test_bad_model_never_reaches_blender():
    model = mesh_to_model(add_cube().data)
    before = datablocks()
    for convert in (model_to_mesh, model_to_bmesh):
        with pytest.raises(MeshError, match="corner 0 names a vertex"):
            convert(replace(model, corner_vertices=model.corner_vertices + 8))
    assert datablocks() == before


def test_weights_beyond_the_usual_range_are_kept():
    groups = [VertexGroup(name, np.int32([1, 2]), np.float32([2.5, -1])) for name in "AB"]
    mesh = model_to_mesh(replace(mesh_to_model(add_cube().data), vertex_groups=groups))
    assert [[membership.weight for membership in mesh.vertices[index].groups] for index in (1, 2)] == [
        [2.5, 2.5],
        [-1, -1],
    ]


@pytest.mark.skipif(bpy.app.version >= (5, 2), reason="this Blender has every type")
def test_type_from_a_newer_blender_is_named_in_a_warning():
    wide = {"wide": Attribute(Domain.VERTEX, AttributeType.FLOAT4, np.zeros((8, 4), np.float32))}
    with pytest.warns(UserWarning, match=r"Blender lacks their type: Cube \(wide\)"):
        model_to_mesh(replace(mesh_to_model(add_cube().data), attributes=wide))


def test_native_bmesh_to_model_and_back():
    source = bmesh.new()
    uv, crease = source.loops.layers.uv.new("Map"), source.edges.layers.float.new("crease_edge")
    weights, shape = source.verts.layers.deform.new(), source.verts.layers.shape.new("Raised")
    vertices = [source.verts.new((x, y, 0)) for x, y in [(0, 0), (1, 0), (2, 1), (1, 2), (0, 1), (9, 9)]]
    face = source.faces.new(vertices[:5])
    source.edges.new(vertices[4:]).seam = True
    face.loops[2][uv].uv = (0.25, 0.5)
    face.edges[1][crease] = 0.5
    vertices[3][weights][1] = 0.75
    for vertex in vertices:
        vertex[shape] = (*vertex.co.xy, 1)
    before = datablocks()

    model = bmesh_to_model(source, "Pentagon", group_names=["Named"])
    assert (model.name, model.face_sizes.tolist(), len(model.edges)) == ("Pentagon", [5], 6)
    assert [(group.name, group.vertices.tolist()) for group in model.vertex_groups] == [
        ("Named", []),
        ("Group 1", [3]),
    ]

    result = model_to_bmesh(model)
    (face,) = result.faces
    assert [tuple(vertex.co) for vertex in result.verts] == [tuple(vertex.co) for vertex in source.verts]
    assert [edge.is_wire for edge in result.edges if edge.seam] == [True]
    assert tuple(face.loops[2][result.loops.layers.uv["Map"]].uv) == (0.25, 0.5)
    assert face.edges[1][result.edges.layers.float["crease_edge"]] == 0.5
    assert face.verts[3][result.verts.layers.deform.active].items() == [(1, 0.75)]
    assert tuple(face.verts[2][result.verts.layers.shape["Raised"]]) == (2, 1, 1)
    assert datablocks() == before
