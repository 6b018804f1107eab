"""Which objects share a bake, which UVs it uses, and what returns to Blender."""

import bpy
import numpy as np
import pytest
from material_renders import difference, render, view_of_scene
from material_samples import BLUE, GREEN, RED, add_ball, new_material
from support.baking import bake, copy_of, names, sample, scatter, shown, uv_maps, view
from support.scenes import add_armature, add_cube, add_shape_key, animate_bones, link, new_collection, skin
from support.snapshot import datablocks


def assert_looks_the_same(driver, limit=5, **options):
    file = bake(driver, **{"size": 64, **options})
    camera = view_of_scene()
    original = render(camera, 48, 32)
    view(driver, file)
    assert difference(original, render(camera, 48, 32)) < limit
    return file


def test_a_material_that_reads_only_uvs_is_baked_once(either):
    material = sample("bricks")
    add_ball(material)
    bpy.ops.mesh.primitive_cube_add(location=(3, 0, 0))
    cube = bpy.context.object.data
    cube.materials.append(material)
    cube.uv_layers[0].data.foreach_set("uv", [0, 0, 1, 0, 1, 1, 0, 1] * 6)  # All faces overlap.
    file = assert_looks_the_same(either, size=128)
    assert (names(file, "materials"), names(file, "images")) == (["bricks Baked"], ["bricks Baked Color"])


def test_objects_with_one_mesh_share_a_bake_and_the_mesh(either):
    copy_of(add_ball(sample("marble")), 3)
    file = assert_looks_the_same(either, size=128)
    assert (len(file.json["meshes"]), names(file, "materials")) == (1, ["marble Baked"])


@pytest.mark.parametrize("output", ["Location", "Color", "Random"])
def test_objects_that_look_different_get_a_bake_each(either, output):
    def build(nodes):
        return nodes.principled(nodes.add("TexWhiteNoise", {0: nodes.add("ObjectInfo")[output]})["Color"])

    copy_of(add_ball(new_material("Paint", build)), 3).color = RED
    file = assert_looks_the_same(either, limit=1)
    assert names(file, "materials") == ["Paint Baked Copy", "Paint Baked Sphere"]
    assert names(file, "images") == []


@pytest.mark.parametrize("fault", ["missing", "overlap", "outside", "flat", None])
def test_a_uv_map_is_made_only_where_the_mesh_has_no_good_one(either, fault):
    mesh = add_ball(sample("chipped_paint")).data
    uvs = np.array([corner.uv for corner in mesh.uv_layers[0].data])
    changed = {"overlap": np.abs(uvs - 0.5), "outside": uvs * 3, "flat": uvs * 0}.get(fault, uvs)
    mesh.uv_layers[0].data.foreach_set("uv", changed.ravel())
    expected = ["UVMap", "Baked"] if fault else ["UVMap"]
    if fault == "missing":
        mesh.uv_layers.remove(mesh.uv_layers[0])
        expected = ["Baked"]
    either.load(assert_looks_the_same(either, size=128).path)
    assert uv_maps("Sphere") == expected


def test_slots_of_the_mesh_and_of_the_object(either):
    ball = add_ball(sample("world_height"))
    ball.data.materials.append(new_material("Plain", lambda nodes: nodes.principled(BLUE)))
    ball.data.polygons.foreach_set("material_index", [face.center.x > 0 for face in ball.data.polygons])
    slot = copy_of(ball, 3).material_slots[1]
    slot.link = "OBJECT"
    slot.material = sample("nested_groups")
    file = assert_looks_the_same(either, size=128)
    assert either.warnings == []
    either.load(file.path)
    assert shown("Sphere") == ["world_height Baked Sphere", "Plain"]
    assert shown("Copy") == ["world_height Baked Copy", "nested_groups Baked"]
    assert bpy.data.objects["Copy"].material_slots[1].link == "OBJECT"


@pytest.mark.parametrize("kind", ["SUBSURF", "ARRAY", "SIMPLE_DEFORM"])
def test_generated_coordinates_are_those_before_the_modifiers(either, kind):
    def build(nodes):
        return nodes.principled(nodes.ramp(nodes.noise(2.0), RED, BLUE))

    cube = add_cube()
    cube.data.materials.append(new_material("Clouds", build))
    modifier = cube.modifiers.new("Modifier", kind)
    if kind == "SUBSURF":
        modifier.render_levels = modifier.levels
    if kind == "SIMPLE_DEFORM":  # A twist would bend the faces, which glTF shades in another way.
        modifier.deform_method = "TAPER"
    assert_looks_the_same(either, limit=3, apply=True)


@pytest.mark.parametrize(("kind", "bake_count"), [("chipped_paint", 1), ("world_height", 3)])
def test_instances_of_geometry_nodes(either, kind, bake_count):
    scatter(sample(kind), 3)
    assert len(names(assert_looks_the_same(either, size=128, apply=True), "materials")) == bake_count


def test_many_instances_share_one_bake_with_a_warning(either):
    scatter(sample("world_height"), 40)
    assert names(bake(either, apply=True), "materials") == ["world_height Baked"]
    assert [subject.name for subject in either.losses["bake-instances"]] == ["world_height"]


def test_instances_of_collections_and_on_vertices(either):
    ball = add_ball(sample("chipped_paint"), segments=8)
    ball.scale = (0.4, 0.4, 0.4)
    ball.parent = add_cube("Points")
    ball.parent.instance_type = "VERTS"
    member = bpy.data.objects.new("Member", ball.data)
    instancer = link("Instancer", None)
    instancer.location.x = 3
    instancer.instance_type, instancer.instance_collection = "COLLECTION", new_collection("Kit")
    instancer.instance_collection.objects.link(member)
    assert names(bake(either), "materials") == ["chipped_paint Baked"]
    assert "shader-nodes" not in either.losses


def test_shape_keys_and_skins_still_work(gltf):
    cube, rig = add_cube(), add_armature()
    cube.data.materials.append(sample("marble"))
    add_shape_key(cube, "Smile")
    cube.data.shape_keys.key_blocks["Smile"].keyframe_insert("value", frame=1)
    cube.data.shape_keys.key_blocks["Smile"].value = 1
    cube.data.shape_keys.key_blocks["Smile"].keyframe_insert("value", frame=5)
    skin(cube, rig)
    animate_bones(rig)
    before = datablocks()
    plain, baked = gltf.export(name="plain.glb"), bake(gltf)
    assert datablocks() == before
    expected = {*plain.primitives()[0]["attributes"], "TEXCOORD_0"}
    assert set(baked.primitives()[0]["attributes"]) == expected >= {"JOINTS_0"}
    assert baked.json["meshes"][0]["extras"]["targetNames"] == ["Smile"]
    channels = [[item["channels"] for item in file.json["animations"]] for file in (plain, baked)]
    assert channels[0] == channels[1]


def test_cages_without_the_source_get_the_bake_or_its_average(either):
    def build(nodes):
        return nodes.principled(nodes.ramp(nodes.noise(), GREEN, BLUE))

    for name, material in (("Wall", sample("bricks")), ("Stone", new_material("moss", build))):
        ball = add_ball(material, segments=8)
        ball.name = name
        ball.modifiers.new("Subdivision", "SUBSURF")
    file = bake(either, apply=True, keep_modifiers=True)
    assert {code: list(map(str, items)) for code, items in either.losses.items()} == {
        "bake-editable": ["Stone (moss)"]
    }
    either.load(file.path)
    assert (shown("Wall"), shown("Stone")) == (["bricks Baked"], ["moss Average"])
    assert len(bpy.data.objects["Wall"].modifiers) == 1
    shader = bpy.data.materials["moss Average"].node_tree.nodes["Principled BSDF"]
    assert GREEN[2] < shader.inputs["Base Color"].default_value[2] < BLUE[2]


def test_text_is_baked_as_its_mesh(either):
    bpy.ops.object.text_add(rotation=(1.5, 0, 0))
    bpy.context.object.data.materials.append(sample("chipped_paint"))
    assert_looks_the_same(either, size=128)


def test_each_scene_of_a_file_is_baked(gltf):
    add_ball(sample("marble"))
    other = add_ball(sample("lava"))
    bpy.context.scene.collection.objects.unlink(other)
    bpy.data.scenes.new("Second").collection.objects.link(other)
    file = bake(gltf, pointer_animation=True, animation_mode="SCENE")
    assert names(file, "materials") == ["lava Baked", "marble Baked"]
