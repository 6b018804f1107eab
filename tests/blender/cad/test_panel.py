"""The CAD Face panel's rows, and selecting a whole CAD face."""

import bmesh
import bpy
import pytest
from support.addon import installed
from support.breps import cad_faces, load_solid
from support.scenes import add_cube


def edit_with_active_face(gltf, name, face):
    mesh, _ = load_solid(gltf, name)
    faces = cad_faces(mesh)
    bpy.context.view_layer.objects.active = bpy.data.objects["Solid 0"]
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_all(action="DESELECT")
    edited = bmesh.from_edit_mesh(mesh)
    edited.faces.active = list(edited.faces)[faces.index(face)]
    edited.faces.active.select_set(True)
    return edited, faces


def rows():
    return dict(installed("blender.cad.panel").describe_active_face(bpy.context.edit_object))


@pytest.mark.parametrize(
    ("name", "face", "expected"),
    [
        ("cylinder", 0, {"Type": "Cylinder", "Radius": "1 m", "Axis": "0, -1, 0"}),
        ("cylinder", 1, {"Type": "Plane", "Normal": "0, -1, 0"}),
        ("cone", 0, {"Type": "Cone", "Half Angle": "36.87°", "Axis": "0, -1, 0"}),
        ("sphere", 0, {"Type": "Sphere", "Radius": "2 m"}),
        ("torus", 0, {"Type": "Torus", "Major Radius": "3 m", "Minor Radius": "1 m"}),
        ("nurbs_ball", 0, {"Type": "NURBS", "Degree": "2 by 2", "Points": "9 by 5"}),
    ],
)
def test_rows(gltf, name, face, expected):
    edited, _ = edit_with_active_face(gltf, name, face)
    assert rows() == {"Face": str(face)} | expected
    edited.faces.active.verts[0].co *= 1.5
    assert rows()["Edited"] == "No longer on this surface"


def test_select_whole_face(gltf):
    edited, faces = edit_with_active_face(gltf, "plate", 3)
    bpy.ops.mesh.select_brep_face()
    assert [polygon.select for polygon in edited.faces] == [face == 3 for face in faces]


def test_ordinary_mesh_has_no_panel():
    bpy.context.view_layer.objects.active = add_cube()
    bpy.ops.object.mode_set(mode="EDIT")
    assert not bpy.types.VIEW3D_PT_polykeep_cad_face.poll(bpy.context)
    assert not bpy.ops.mesh.select_brep_face.poll()
