"""Whole scenes: skins, animation, modifiers, curves, instances and the stock options."""

import bmesh
import bpy
import numpy as np
import pytest
from support.gltf import ALL_LAYOUTS, EXTENSION
from support.results import SAMPLED
from support.scenes import (
    CUBE_VERTICES,
    add_armature,
    add_cube,
    add_geometry_nodes,
    add_materials,
    add_mesh,
    add_shape_key,
    animate_bones,
    applied_copy,
    link,
    skin,
)
from support.snapshot import (
    assert_same,
    assert_scene_has,
    datablocks,
    evaluated_points,
    snapshot,
    snapshot_scene,
)
from support.strategies import decorate

FRAMES = (1, 4, 9)
# The importer plays only the first animation of a file, so bones and shape keys go into one.
TOGETHER = {"export_animation_mode": "ACTIVE_ACTIONS"}


def motion(name):
    frames = []
    for frame in FRAMES:
        bpy.context.scene.frame_set(frame)
        frames.append(evaluated_points(bpy.data.objects[name]))
    bpy.context.scene.frame_set(1)
    return np.array(frames)


def add_animated_skin(chained=True):
    rig, obj = add_armature(3, chained=chained), add_cube()
    skin(obj, rig)
    rig.location, rig.rotation_euler, rig.scale = (1, 2, 3), (0.3, 0.2, 0.1), (2, 2, 2)
    obj.location, obj.rotation_euler, obj.scale = (0.5, 0, 0.2), (0, 0.4, 0), (1, 0.5, -1)
    key = add_shape_key(obj, "Lift")
    for frame, value in ((1, 0), (9, 1)):
        key.value = value
        key.keyframe_insert("value", frame=frame)
    animate_bones(rig)
    return rig, obj


def without_name(state):
    return state | {"exact": state["exact"] | {"name": None}}


@pytest.mark.parametrize("layout", ["FULL", "JSON"])
@pytest.mark.parametrize("y_up", [True, False])
def test_skin_and_animation_play_the_same(gltf, layout, y_up):
    _, obj = add_animated_skin()
    obj.modifiers["Armature"].use_deform_preserve_volume = True
    obj.modifiers.new("Subdivision", "SUBSURF")
    obj.modifiers.move(1, 0)
    played, before = motion("Cube"), snapshot_scene()
    gltf.round_trip(layout, export_yup=y_up, **TOGETHER)
    np.testing.assert_allclose(motion("Cube"), played, atol=1e-4)
    assert_scene_has(before)
    assert bpy.data.objects["Cube"].modifiers.keys() == ["Subdivision", "Armature"]
    assert gltf.losses.keys() == SAMPLED


@pytest.mark.parametrize("chained", [True, False])
@pytest.mark.parametrize("guess_bind_pose", [True, False])
def test_skin_exported_in_a_pose(gltf, chained, guess_bind_pose):
    """The importer's rest pose is then not the artist's, so the vertices have to move to meet it."""
    add_animated_skin(chained)
    bpy.context.scene.frame_set(9)
    posed = evaluated_points(bpy.data.objects["Cube"])
    file = gltf.export(
        export_rest_position_armature=False, export_current_frame=True, export_animations=False
    )
    gltf.load(file.path, guess_original_bind_pose=guess_bind_pose)
    np.testing.assert_allclose(evaluated_points(bpy.data.objects["Cube"]), posed, atol=1e-4)


def test_skinned_topology_is_where_its_triangles_are(gltf):
    add_animated_skin()
    file = gltf.export()
    ours = file.view(file.extension()["vertices"]["positions"], np.float32).reshape(-1, 1, 3)
    drawn = file.accessor(file.primitives()[0]["attributes"]["POSITION"])
    assert np.linalg.norm(ours - drawn, axis=2).min(axis=0).max() < 1e-5


def test_sheared_skin_with_unweighted_vertices(gltf):
    _, obj = add_animated_skin()
    obj.matrix_parent_inverse[0][1] = 0.5
    for group in obj.vertex_groups:
        group.remove([0, 1])
    played = motion("Cube")
    gltf.round_trip(**TOGETHER)
    np.testing.assert_allclose(motion("Cube"), played, atol=1e-4)


def test_skinned_objects_share_their_mesh_again(gltf):
    rig, obj = add_animated_skin()
    twin = link("Twin", obj.data)
    twin.parent, twin.location = rig, (4, 0, 0)
    twin.modifiers.new("Armature", "ARMATURE").object = rig
    played = {name: motion(name) for name in ("Cube", "Twin")}
    gltf.round_trip(**TOGETHER)
    assert bpy.data.objects["Twin"].data == bpy.data.objects["Cube"].data
    for name, frames in played.items():
        np.testing.assert_allclose(motion(name), frames, atol=1e-4)


def test_skinned_mesh_without_faces(gltf):
    rig = add_armature()
    skin(add_mesh(CUBE_VERTICES, edges=[(0, 1)]), rig)
    animate_bones(rig)
    played = motion("Mesh")
    gltf.round_trip()
    np.testing.assert_allclose(motion("Mesh"), played, atol=1e-4)


def test_animation_drives_the_right_keys_when_some_are_not_morph_targets(gltf):
    obj = add_cube()
    add_shape_key(obj, "Muted", (5, 0, 0), mute=True)
    key = add_shape_key(obj, "Basis.001", (0, 0, 2))
    obj.data.shape_keys.key_blocks[0].name, key.name = "Rest", "Basis"
    for frame, value in ((1, 0), (9, 1)):
        key.value = value
        key.keyframe_insert("value", frame=frame)
    played = motion("Cube")
    gltf.round_trip()
    np.testing.assert_allclose(motion("Cube"), played, atol=1e-5)


def test_absolute_shape_keys(gltf):
    obj = add_cube()
    add_shape_key(obj, "Later", interpolation="KEY_BSPLINE")
    obj.data.shape_keys.use_relative, obj.data.shape_keys.eval_time = False, 6
    shape = evaluated_points(obj)
    gltf.round_trip()
    np.testing.assert_allclose(evaluated_points(bpy.data.objects["Cube"]), shape, atol=1e-6)


@pytest.mark.parametrize("layout", ALL_LAYOUTS)
def test_y_up_off_comes_back_upright(gltf, layout):
    obj = add_mesh([(0, 0, 0), (1, 0, 0), (1, 0, 3), (0, 0, 3)], [range(4)])
    obj.parent = link("Parent", None)
    obj.parent.location, obj.parent.rotation_euler, obj.scale = (1, 2, 3), (0.1, 0.2, 0.3), (1, 2, 3)
    camera = link("Camera", bpy.data.cameras.new("Camera"))
    camera.rotation_euler = (1, 0, 0.5)
    points, view = evaluated_points(obj), np.array(camera.matrix_world)
    gltf.round_trip(layout, export_yup=False, export_cameras=True)
    np.testing.assert_allclose(evaluated_points(bpy.data.objects["Mesh"]), points, atol=1e-5)
    np.testing.assert_allclose(bpy.data.objects["Camera"].matrix_world, view, atol=1e-5)


def test_scene_units_scale_the_mesh_as_they_scale_its_object(gltf):
    add_animated_skin()
    played, file = motion("Cube"), gltf.export(**TOGETHER)
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.meshes, *bpy.data.actions])
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.import_scene.gltf_bmesh(filepath=str(file.path))
    np.testing.assert_allclose(motion("Cube"), 100 * played, atol=1e-2)


def test_applied_modifiers(gltf):
    obj = add_cube()
    decorate(obj, 3)
    obj.modifiers.new("Bevel", "BEVEL").segments = 2
    obj.modifiers.new("Applied", "SUBSURF")
    obj.modifiers.new("For render", "SUBSURF").show_viewport = False
    expected = snapshot(applied_copy(obj))
    gltf.round_trip(export_apply=True, export_morph=False)
    obj = bpy.data.objects["Cube"]
    assert_same(without_name(expected), without_name(snapshot(obj)))
    assert [(modifier.name, modifier.show_viewport) for modifier in obj.modifiers] == [("For render", False)]
    assert gltf.warnings == ["Shape keys were not exported, because modifiers were applied: Cube"]


def test_applying_modifiers_keeps_skin_and_shape_keys_where_blender_does(gltf):
    add_animated_skin()
    played = motion("Cube")
    gltf.round_trip(export_apply=True, **TOGETHER)
    np.testing.assert_allclose(motion("Cube"), played, atol=1e-4)
    assert gltf.losses.keys() == SAMPLED


@pytest.mark.parametrize("keys", [1, 2])
def test_deforming_modifier_applied_over_shape_keys(gltf, keys):
    obj = add_cube()
    for _ in range(keys):
        obj.shape_key_add()
    obj.modifiers.new("Swell", "DISPLACE")
    file = gltf.round_trip(export_apply=True)
    assert bpy.data.objects["Cube"].dimensions.x == pytest.approx(np.ptp(file.triangles()[..., 0]))
    warning = "Shape keys were not exported, because modifiers were applied: Cube"
    assert gltf.warnings == ([warning] if keys == 1 else [])
    assert len(file.primitives()[0].get("targets", ())) == keys - 1


def test_applied_modifiers_keep_the_objects_own_material(gltf):
    obj = add_cube()
    add_materials(obj.data, "Mesh's")
    obj.material_slots[0].link = "OBJECT"
    obj.material_slots[0].material = bpy.data.materials.new("Object's")
    obj.modifiers.new("Bevel", "BEVEL")
    gltf.round_trip(export_apply=True)
    assert [slot.name for slot in bpy.data.objects["Cube"].material_slots] == ["Object's"]


@pytest.mark.parametrize("mode", ["SCULPT", "WEIGHT_PAINT", "POSE"])
def test_export_stays_in_other_modes(gltf, mode):
    rig, obj = add_animated_skin()
    active = bpy.context.view_layer.objects.active = rig if mode == "POSE" else obj
    bpy.ops.object.mode_set(mode=mode)
    gltf.export()
    assert active.mode == mode


@pytest.mark.parametrize("fill", ["NGON", "NONE"])
def test_geometry_nodes_output(gltf, fill):
    obj = add_cube()
    tree, output = add_geometry_nodes(obj)
    circle, store = (
        tree.nodes.new("GeometryNodeMeshCircle"),
        tree.nodes.new("GeometryNodeStoreNamedAttribute"),
    )
    circle.fill_type, store.data_type, store.domain = fill, "INT", "EDGE"
    store.inputs["Name"].default_value = "number"
    tree.links.new(tree.nodes.new("GeometryNodeInputIndex").outputs[0], store.inputs["Value"])
    tree.links.new(circle.outputs[0], store.inputs[0])
    tree.links.new(store.outputs[0], output)
    expected = snapshot(applied_copy(obj))
    gltf.round_trip(export_apply=True)
    assert_same(without_name(expected), without_name(snapshot(bpy.data.objects["Cube"])))
    assert bpy.data.objects["Cube"].data.attributes["number"].data[31].value == 31


@pytest.mark.parametrize("faces", [[(0, 1, 3, 2)], []], ids=["quad", "points"])
def test_geometry_nodes_instances(gltf, faces):
    source = add_mesh(CUBE_VERTICES[:4], faces, name="Source")
    source.vertex_groups.new(name="Kept").add([1], 0.5, "REPLACE")
    tree, output = add_geometry_nodes(add_mesh(CUBE_VERTICES[:3], name="Scatter"))
    info, scatter = tree.nodes.new("GeometryNodeObjectInfo"), tree.nodes.new("GeometryNodeInstanceOnPoints")
    info.inputs["Object"].default_value = source
    tree.links.new(tree.nodes.new("NodeGroupInput").outputs[0], scatter.inputs["Points"])
    tree.links.new(info.outputs["Geometry"], scatter.inputs["Instance"])
    tree.links.new(scatter.outputs[0], output)
    gltf.round_trip(export_apply=True, export_gn_mesh=True)
    instances = bpy.data.objects["Scatter"].children
    assert len(instances) == 3
    for instance in instances:
        assert [tuple(face.vertices) for face in instance.data.polygons] == faces
        assert instance.vertex_groups["Kept"].weight(1) == 0.5


def test_gpu_instances(gltf):
    parent, mesh = link("Parent", None), add_cube().data
    bpy.data.objects["Cube"].modifiers.new("Subdivision", "SUBSURF")
    for obj in (bpy.data.objects["Cube"], link("Second", mesh)):
        obj.parent = parent
    file = gltf.round_trip(export_gpu_instances=True)
    assert "EXT_mesh_gpu_instancing" in file.json["extensionsUsed"]
    assert [(len(mesh.polygons), mesh.users) for mesh in bpy.data.meshes] == [(6, 2)]
    assert (bpy.data.objects["Cube"].modifiers.keys(), gltf.warnings) == (["Subdivision"], [])


@pytest.mark.parametrize("applied", [False, True])
def test_curves_and_text(gltf, applied):
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.name = "Wire"
    bpy.ops.curve.primitive_bezier_curve_add()
    bpy.context.object.name, bpy.context.object.data.bevel_depth = "Tube", 0.1
    add_materials(bpy.context.object.data, "Steel")
    bpy.ops.object.text_add()
    bpy.ops.object.metaball_add()
    expected = {
        name: snapshot(applied_copy(bpy.data.objects[name]))["exact"]
        for name in ("Wire", "Tube", "Text", "Mball")
    }
    gltf.round_trip(export_apply=applied)
    for name, exact in expected.items():
        returned = snapshot(bpy.data.objects[name])["exact"]
        assert [
            key for key in ("positions", "edges", "faces", "materials") if returned[key] != exact[key]
        ] == []
    assert gltf.warnings == [
        "Curves, surfaces, text and metaballs were exported as meshes: Mball, Text, Tube, Wire"
    ]


def test_several_scenes_and_a_collection_instance(gltf):
    parts = bpy.data.collections.new("Parts")
    parts.objects.link(add_cube())
    for name in "AB":
        instancer = link(name, None)
        instancer.instance_type, instancer.instance_collection = "COLLECTION", parts
    other = add_mesh(CUBE_VERTICES, [(0, 1, 3, 2)], name="Elsewhere")
    bpy.context.scene.collection.objects.unlink(other)
    bpy.data.scenes.new("Second").collection.objects.link(other)
    gltf.round_trip()
    assert {mesh.name: (len(mesh.polygons), mesh.users) for mesh in bpy.data.meshes} == {
        "Cube": (6, 3),
        "Elsewhere": (1, 1),
    }


def test_export_in_edit_mode_sees_the_edit_and_stays_in_edit_mode(gltf):
    edited, also_edited, selected = add_cube(), add_cube("Also"), add_cube("Selected later")
    bpy.context.view_layer.objects.active = edited
    for obj in (edited, also_edited):
        obj.select_set(True)
    bpy.ops.object.mode_set(mode="EDIT")
    selected.select_set(True)
    bpy.context.scene.frame_set(7, subframe=0.5)
    live = bmesh.from_edit_mesh(edited.data)
    live.faces.new([live.verts.new((x, y, 4)) for x, y in [(0, 0), (1, 0), (2, 1), (1, 2), (0, 1)]])
    file = gltf.export()
    assert [obj.mode for obj in (edited, also_edited, selected)] == ["EDIT", "EDIT", "OBJECT"]
    assert (len(bpy.context.selected_objects), bpy.context.scene.frame_float) == (3, 7.5)
    gltf.load(file.path)
    assert [len(face.vertices) for face in bpy.data.meshes["Cube"].polygons] == [4] * 6 + [5]


@pytest.mark.parametrize(
    "options",
    [
        {"export_shared_accessors": True},
        {"use_mesh_edges": True, "use_mesh_vertices": True},
        {"export_tangents": True, "export_attributes": True, "export_extras": True},
        {"export_skins": False, "export_animations": False, "export_apply": True},
        {"export_hierarchy_full_collections": True},
        {"export_try_omit_sparse_sk": True, "export_morph_normal": False},
    ],
    ids=lambda options: next(iter(options)),
)
def test_stock_options_leave_the_mesh_whole(gltf, options):
    decorate(add_mesh([*CUBE_VERTICES, (0, 0, 3)], [(0, 1, 3, 2), (2, 3, 7, 6), (0, 4, 1)], [(4, 5)]), 5)
    before = snapshot_scene()
    gltf.round_trip(**options)
    assert_scene_has(before)
    assert [dict(obj.items()) for obj in bpy.data.objects if "polykeep" in obj] == []


def test_viewers_get_loose_geometry_only_where_asked_or_where_there_is_nothing_else(gltf):
    add_mesh(CUBE_VERTICES, [(0, 1, 3, 2)], [(4, 5)], name="A")
    add_mesh(CUBE_VERTICES, [], [(4, 5)], name="B")
    add_mesh(CUBE_VERTICES, [(0, 1, 3, 2)], [(4, 5)], name="C")
    meshes = gltf.export().json["meshes"]
    modes = {mesh["name"]: [primitive.get("mode", 4) for primitive in mesh["primitives"]] for mesh in meshes}
    assert modes == {"A": [4], "B": [1, 0], "C": [4]}


def test_data_that_is_switched_off_stays_out(gltf):
    obj = add_cube()
    decorate(obj, 0)
    obj.data.normals_split_custom_set_from_vertices([(0, 0, 1)] * 8)
    slots = [face.material_index for face in obj.data.polygons]
    off = {"export_texcoords": False, "export_normals": False, "export_morph": False}
    gltf.round_trip(export_vertex_color="NONE", export_materials="NONE", **off)
    mesh = bpy.data.meshes["Cube"]
    assert not (mesh.uv_layers or mesh.color_attributes or mesh.shape_keys or mesh.has_custom_normals)
    assert (list(mesh.materials), datablocks()["materials"]) == ([None] * 3, [])
    assert [face.material_index for face in mesh.polygons] == slots


@pytest.mark.parametrize(("shading", "smooth"), [("FLAT", [False] * 6), ("SMOOTH", [True] * 6)])
def test_import_shading_overrides_the_file(gltf, shading, smooth):
    add_cube().data.polygons[0].use_smooth = True
    gltf.load(gltf.export().path, import_shading=shading, merge_vertices=True)
    assert [face.use_smooth for face in bpy.data.meshes["Cube"].polygons] == smooth


def draco_is_available():
    import io_scene_gltf2

    return io_scene_gltf2.is_draco_available()


def test_draco(gltf):
    if not draco_is_available():
        pytest.skip("this Blender has no Draco library")
    decorate(add_cube(), 2)
    add_cube("Plain")
    add_mesh(CUBE_VERTICES, edges=[(0, 1)], name="Wire")
    before = snapshot_scene()
    with pytest.raises(RuntimeError, match="compression reorders triangles, so Fans Only would keep nothing"):
        gltf.export("FANS", export_draco_mesh_compression_enable=True)
    file = gltf.round_trip(export_draco_mesh_compression_enable=True)
    assert sorted(file.json["extensionsUsed"]) == [EXTENSION, "KHR_draco_mesh_compression"]
    assert_scene_has(before)


def test_meshes_with_and_without_keys_that_share_their_indices(gltf):
    add_cube("Plain")
    keyed = add_cube("Keyed")
    keyed.shape_key_add(name="Basis")
    keyed.shape_key_add(name="Lift").data[0].co.z += 1
    before = snapshot_scene()
    gltf.round_trip("SMALL")
    assert_scene_has(before)
