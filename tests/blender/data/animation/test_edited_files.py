"""Another program's change to a file's transforms, animation or skins wins over the source."""

import subprocess

import bpy
import numpy as np
import pytest
from support.animation import add_driven_nodes, keep, key, motion, sample
from support.scenes import add_armature, add_cube, link, skin
from support.validator import NODE, NODE_MODULES

FRAMES = (1, 9, 20)


def add_scene():
    """Adds a skinned cube on an animated rig, a sheared child of a moving object, and a bystander."""
    rig = add_armature()
    rig.location = (0, 0, 1)
    skin(add_cube(), rig)
    rig.pose.bones[1].rotation_mode = "XYZ"
    key(rig.pose.bones[1], "rotation_euler", {1: (0, 0, 0), 20: (1, 0, 0)})
    rig.pose.bones[0].constraints.new("LIMIT_SCALE")
    mover, child, bystander = add_cube("Mover"), add_cube("Child"), link("Bystander", None)
    key(mover, "location", {1: (0, 0, 0), 20: (4, 0, 0)})
    child.parent, child.rotation_euler = mover, (0.3, 0.4, 0.5)
    child.matrix_parent_inverse[0][0] = 2
    bystander.location, bystander.rotation_euler = (5, 6, 7), (0, 0, 1e-5)
    for obj in (mover, child, bystander):
        obj.constraints.new("LIMIT_SCALE")


def with_source():
    """Returns the names of the objects that have their constraints."""
    return {
        obj.name
        for obj in bpy.data.objects
        if obj.constraints or (obj.pose and obj.pose.bones[0].constraints)
    }


def node(file, name):
    return next(item for item in file.json["nodes"] if item.get("name") == name)


def cube_points():
    def read(evaluated):
        obj = evaluated(bpy.data.objects["Cube"])
        return sorted(np.round(obj.matrix_world @ vertex.co, 4).tolist() for vertex in obj.data.vertices)

    return [np.unique(points, axis=0) for points in sample(read, FRAMES)]


def load_edited(driver, file):
    """Imports the file, and returns the names that the warning gives."""
    file.save()
    driver.load(file.path)
    assert "changed-shapes" not in driver.losses
    return {subject.name for subject in driver.losses.get("edited-objects", ())}


def assert_draws_as_with_stock(path):
    points = cube_points()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(path))
    for ours, stock in zip(points, cube_points(), strict=True):
        np.testing.assert_allclose(ours, stock, atol=2e-4)


@pytest.mark.parametrize("name", ["scene.glb", "scene.gltf"])
def test_gltf_transform_only_saves_the_file_again(gltf, name):
    add_scene()
    bpy.context.scene.unit_settings.scale_length = 0.5
    source, result = gltf.export(name=name, **keep(gltf)).path, gltf.folder / "again.glb"
    program = NODE_MODULES / "@gltf-transform" / "cli" / "bin" / "cli.js"
    subprocess.run([NODE, program, "copy", source, result], check=True, capture_output=True)
    gltf.load(result)
    assert "edited-objects" not in gltf.losses
    assert with_source() == {"Rig", "Mover", "Child", "Bystander"}


def test_pygltflib_only_saves_the_file_again(gltf):
    pygltflib = pytest.importorskip("pygltflib")
    add_scene()
    path = gltf.export("SMALL", **keep(gltf)).path
    pygltflib.GLTF2().load(path).save(gltf.folder / "again.glb")
    gltf.load(gltf.folder / "again.glb")
    assert gltf.losses == {}
    assert with_source() == {"Rig", "Mover", "Child", "Bystander"}


@pytest.mark.parametrize(
    "option",
    [
        *("export_draco_mesh_compression_enable", "export_meshopt_compression_enable", "export_leaf_bone"),
        *("export_hierarchy_flatten_bones", "export_hierarchy_full_collections", "export_bake_animation"),
    ],
)
def test_no_export_option_looks_like_an_edit(gltf, option):
    if option not in bpy.ops.export_scene.gltf_bmesh.get_rna_type().properties:
        pytest.skip("this release lacks the option")
    add_scene()
    gltf.round_trip(**keep(gltf), **{option: True})
    assert "edited-objects" not in gltf.losses
    assert with_source() == {"Rig", "Mover", "Child", "Bystander"}


def test_a_moved_gpu_instance_stays_moved(gltf):
    parent, mesh = link("Parent", None), add_cube().data
    link("Twin", mesh).location.x = 3
    for name in ("Cube", "Twin"):
        bpy.data.objects[name].parent = parent
    file = gltf.export(**keep(gltf), export_gpu_instances=True)
    assert load_edited(gltf, file) == set()
    attributes = node(file, "Parent")["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]
    change_accessor(file, attributes["TRANSLATION"], lambda values: values * 2)
    assert "Twin" in load_edited(gltf, file)
    assert motion("Twin")[0, 0, 0, 3] == 6


def test_rounded_numbers_and_other_names_are_no_edit(either):
    add_scene()
    file = either.export(**keep(either))
    for item in file.json["nodes"]:
        for member in {"translation", "rotation", "scale", "position", "basis"} & item.keys():
            item[member] = [round(value, 6) for value in item[member]]
        item.get("children", []).reverse()
    node(file, "Mover")["name"] = "Renamed"
    assert load_edited(either, file) == set()
    assert with_source() == {"Rig", "Renamed", "Child", "Bystander"}


def test_a_moved_object_stays_moved(either):
    add_scene()
    file = either.export(**keep(either))
    node(file, "Bystander")["translation" if either.importer == "gltf_bmesh" else "position"][0] += 0.01
    assert load_edited(either, file) == {"Bystander"}
    assert motion("Bystander")[0, 0, :3, 3] == pytest.approx([5.01, 6, 7])
    assert with_source() == {"Rig", "Mover", "Child"}


def test_a_new_parent_stays(either):
    add_scene()
    file = either.export(**keep(either))
    nodes = file.json["nodes"]
    index = nodes.index(node(file, "Bystander"))
    roots = file.json["scenes"][0]["nodes"] if "scenes" in file.json else nodes[0]["children"]
    roots.remove(index)
    node(file, "Mover")["children"].append(index)
    assert load_edited(either, file) == {"Bystander"}
    assert bpy.data.objects["Bystander"].parent.name == "Mover"


def test_a_moved_bone_costs_the_rig_and_its_mesh(either):
    add_scene()
    file = either.export(**keep(either))
    node(file, "Bone1")["translation" if either.importer == "gltf_bmesh" else "position"] = [0, 3, 0]
    assert load_edited(either, file) == {"Rig", "Cube"}
    assert with_source() == {"Mover", "Child", "Bystander"}
    if either.importer == "gltf_bmesh":
        assert_draws_as_with_stock(file.path)
    else:
        bones = bpy.data.objects["Rig"].data.bones
        assert (bones["Bone1"].head_local - bones["Bone0"].head_local).length == pytest.approx(3)


def channel_output(file, name, path):
    index = file.json["nodes"].index(node(file, name))
    return next(
        animation["samplers"][channel["sampler"]]["output"]
        for animation in file.json["animations"]
        for channel in animation["channels"]
        if channel["target"] == {"node": index, "path": path}
    )


def change_accessor(file, index, change):
    file.overwrite(file.json["accessors"][index]["bufferView"], change(file.accessor(index)))


def test_changed_keys_play_and_a_child_keeps_its_source(gltf):
    add_scene()
    moves = motion("Child", frames=FRAMES)
    file = gltf.export(**keep(gltf))
    change_accessor(file, channel_output(file, "Mover", "translation"), lambda values: values * 2)
    assert load_edited(gltf, file) == {"Mover"}
    assert with_source() == {"Rig", "Child", "Bystander"}
    moves[:, 0, 0, 3] *= 2
    np.testing.assert_allclose(motion("Child", frames=FRAMES), moves, atol=1e-5)


def test_changed_keys_of_a_bone_play(gltf):
    add_scene()
    file = gltf.export(**keep(gltf))
    change_accessor(file, channel_output(file, "Bone1", "rotation"), lambda values: values[::-1])
    assert load_edited(gltf, file) == {"Rig", "Cube"}
    assert_draws_as_with_stock(file.path)


def test_removed_animation_stays_removed(gltf):
    add_scene()
    file = gltf.export(**keep(gltf))
    del file.json["animations"]
    assert load_edited(gltf, file) == {"Rig", "Cube", "Mover"}
    assert not bpy.data.actions


def test_changed_bind_matrices_cost_the_rig(gltf):
    add_scene()
    file = gltf.export(**keep(gltf))
    change_accessor(file, file.json["skins"][0]["inverseBindMatrices"], lambda values: values[::-1])
    assert load_edited(gltf, file) == {"Rig", "Cube"}
    assert_draws_as_with_stock(file.path)


@pytest.mark.parametrize("has_cage", [False, True])
def test_changed_weights_win_and_the_rig_returns(either, has_cage):
    add_scene()
    if has_cage:
        add_driven_nodes(bpy.data.objects["Cube"])
    file = either.export(**keep(either), **{either.apply_option: True})
    if either.importer == "gltf_bmesh":
        mesh = file.json["meshes"][node(file, "Cube")["mesh"]]
        weights = mesh["primitives"][0]["attributes"]["WEIGHTS_0"]
        change_accessor(
            file, weights, lambda values: np.tile(np.float32([0.75, 0.25, 0, 0]), (len(values), 1))
        )
    else:
        mesh = file.json["meshes"][node(file, "Cube")["meshInstance"]["mesh"]]
        old = file.accessor(mesh["skin"]["weights"])
        new = np.full_like(old, 0.25)
        file.chunks[1] = (*file.chunks[1][:2], file.binary.replace(old.tobytes(), new.tobytes()))
    assert load_edited(either, file) == {"Cube"}
    obj = bpy.data.objects["Cube"]
    found = {round(group.weight, 3) for vertex in obj.data.vertices for group in vertex.groups}
    assert found == ({0.25, 0.75} if either.importer == "gltf_bmesh" else {0.25})
    assert [(modifier.type, modifier.object.name) for modifier in obj.modifiers] == [("ARMATURE", "Rig")]
    assert with_source() == {"Rig", "Mover", "Child", "Bystander"}
    if either.importer == "gltf_bmesh":
        assert_draws_as_with_stock(file.path)
