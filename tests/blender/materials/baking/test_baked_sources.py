"""With the source kept, the artist's materials return, unless only their bakes can be right."""

import subprocess

import bpy
import pytest
from material_renders import difference, render, view_of_scene
from material_samples import BLUE, GREEN, add_ball, new_material
from support.baking import bake, copy_of, names, sample, scatter, shown, uv_maps
from support.gltf import GltfFile
from support.scenes import add_armature, add_cube, add_shape_key, animate_bones, link, new_collection, skin
from support.shaders import describe_tree
from support.snapshot import assert_scene_has, datablocks, snapshot_scene
from support.states import scene_state
from support.validator import NODE, NODE_MODULES


def bake_with_source(driver, **options):
    return bake(driver, keep_source=True, **options)


def stored(file):
    return {
        entry["name"]: entry for entry in scene_state(file.json)["datablocks"] if entry["kind"] == "Material"
    }


def make_a_node_unknown(file, name):
    nodes = stored(file)[name]["source"]["structs"]["node_tree"]["lists"]["nodes"]
    next(node for node in nodes if node["type"].startswith("ShaderNodeTex"))["type"] = "ShaderNodeOfTheFuture"
    file.save()


def make_green(file, name):
    material = next(item for item in file.json["materials"] if item["name"] == name)
    if "baseColor" in material:
        material["baseColor"]["factor"] = [0, 1, 0, 1]
    else:
        material["pbrMetallicRoughness"]["baseColorFactor"] = [0, 1, 0, 1]
    file.save()


def painted_cube(kind="marble"):
    cube = add_cube()
    cube.data.materials.append(sample(kind))
    return cube


def material_names():
    return sorted(bpy.data.materials.keys())


@pytest.mark.parametrize("apply", [False, True])
def test_nothing_baked_returns_with_the_source(either, apply):
    cube = painted_cube()
    cube.modifiers.new("Bevel", "BEVEL")
    slot = copy_of(cube, 3).material_slots[0]
    slot.link = "OBJECT"
    slot.material = sample("lava")
    add_ball(sample("bricks"), segments=8)
    before, blocks = snapshot_scene(), datablocks()
    trees = {material.name: describe_tree(material.node_tree) for material in bpy.data.materials}
    file = bake_with_source(either, apply=apply)
    assert (either.warnings, datablocks(), len(names(file, "images"))) == ([], blocks, 3)
    either.load(file.path)
    assert either.warnings == []
    assert_scene_has(before)
    assert (shown("Cube"), shown("Copy"), uv_maps("Cube")) == (["marble"], ["lava"], [])
    assert {material.name: describe_tree(material.node_tree) for material in bpy.data.materials} == trees
    assert (len(bpy.data.images), len(bpy.data.meshes)) == (0, 2)
    assert bpy.data.objects["Cube"].data == bpy.data.objects["Copy"].data
    either.load(file.path, restore_source=False, restore_modifiers=False)
    assert (shown("Copy"), uv_maps("Copy")) == (["lava Baked"], ["Baked"])


def test_a_mesh_with_a_bake_for_each_object_is_shared_again(either):
    copy_of(painted_cube("world_height"), 3).location.z = 0.4
    file = bake_with_source(either)
    assert len(file.json["meshes"]) == 2
    either.load(file.path)
    assert (len(bpy.data.meshes), material_names(), uv_maps("Copy")) == (1, ["world_height"], [])


@pytest.mark.parametrize("unit", [1, 0.01])
def test_a_baked_character_returns_with_its_rig_and_shape_keys(either, unit):
    bpy.context.scene.unit_settings.scale_length = unit
    cube, rig = painted_cube(), add_armature()
    add_shape_key(cube, "Smile")
    smile = cube.data.shape_keys.key_blocks["Smile"]
    smile.driver_add("value").driver.expression = "frame / 10"
    skin(cube, rig)
    animate_bones(rig)
    before = snapshot_scene()
    either.load(bake_with_source(either, apply=True).path, restore_scene=True)
    assert either.warnings == []
    assert_scene_has(before)
    bpy.context.scene.frame_set(5)
    assert bpy.data.objects["Cube"].data.shape_keys.key_blocks["Smile"].value == pytest.approx(0.5)
    assert (material_names(), len(bpy.data.meshes), len(bpy.data.shape_keys)) == (["marble"], 1, 1)


def test_two_scenes_share_a_baked_material(gltf):
    cube = painted_cube()
    bpy.data.scenes.new("Second").collection.objects.link(bpy.data.objects.new("Twin", cube.data.copy()))
    gltf.load(bake_with_source(gltf).path)
    assert (gltf.warnings, shown("Cube"), shown("Twin")) == ([], ["marble"], ["marble"])
    assert (material_names(), len(bpy.data.images)) == (["marble"], 0)


def test_an_optimiser_that_renumbers_the_materials_has_changed_none(gltf):
    kinds = ["bricks", "chipped_paint", "lava", "marble"]
    for kind in kinds:
        add_ball(sample(kind), segments=8)
    file, result = bake_with_source(gltf), gltf.folder / "small.glb"
    program = NODE_MODULES / "@gltf-transform" / "cli" / "bin" / "cli.js"
    subprocess.run([NODE, program, "dedup", file.path, result], check=True, capture_output=True)
    assert len(GltfFile(result).json["materials"]) < len(file.json["materials"])
    gltf.load(result)
    assert "changed-materials" not in gltf.losses
    assert (material_names(), len(bpy.data.images)) == (kinds, 0)


def test_a_finished_mesh_gets_the_nodes_and_loses_the_new_uv_map(either):
    painted_cube().modifiers.new("Bevel", "BEVEL")
    either.load(bake_with_source(either, apply=True).path, restore_modifiers=False)
    assert len(bpy.data.objects["Cube"].data.polygons) == 26
    assert (material_names(), uv_maps("Cube"), len(bpy.data.images)) == (["marble"], [], 0)


def test_cages_get_the_bake_or_its_average_if_the_source_is_not_wanted(either):
    def moss(nodes):
        return nodes.principled(nodes.ramp(nodes.noise(), GREEN, BLUE))

    for material in (sample("bricks"), new_material("moss", moss)):
        add_ball(material, segments=8).modifiers.new("Subdivision", "SUBSURF")
    either.load(bake_with_source(either, apply=True).path, restore_source=False)
    bricks, moss = (bpy.data.materials[name].node_tree.nodes for name in ("bricks", "moss"))
    assert (shown("Sphere"), shown("Sphere.001")) == (["bricks"], ["moss"])
    assert bricks["Principled BSDF"].inputs["Base Color"].is_linked
    assert GREEN[2] < moss["Principled BSDF"].inputs["Base Color"].default_value[2] < BLUE[2]


def plain_mesh():
    cube = painted_cube()
    cube.data.materials.append(sample("lava"))
    cube.data.polygons[0].material_index = 1


def beveled_mesh():
    painted_cube().modifiers.new("Bevel", "BEVEL").width = 0.4


def text():
    bpy.ops.object.text_add(rotation=(1.5, 0, 0))
    bpy.context.object.data.materials.append(sample("marble"))


def node_instances():
    scatter(sample("marble"), 2)


def collection_instance():
    instancer = link("Instancer", None)
    instancer.instance_type, instancer.instance_collection = "COLLECTION", new_collection("Kit")
    cube = painted_cube()
    instancer.instance_collection.objects.link(cube)
    bpy.context.scene.collection.objects.unlink(cube)
    instancer.location.x = 3


def drawn_materials():
    objects = (instance.object for instance in bpy.context.evaluated_depsgraph_get().object_instances)
    return {
        obj.material_slots[face.material_index].material.name
        for obj in objects
        if obj.type == "MESH"
        for face in obj.data.polygons
    }


@pytest.mark.parametrize("build", [plain_mesh, beveled_mesh, text, node_instances, collection_instance])
def test_the_bake_is_used_where_a_node_is_lacking(either, build):
    build()
    file = bake_with_source(either, size=128, apply=True)
    camera = view_of_scene()
    original = render(camera, 32, 8)
    make_a_node_unknown(file, "marble")
    either.load(file.path)
    assert {"missing-nodes", "simpler-shaders"} <= either.losses.keys()
    assert ("baked-meshes" in either.losses) == (build in (beveled_mesh, text, node_instances))
    assert drawn_materials() == {"marble Baked", *(["lava"] if build is plain_mesh else [])}
    assert difference(original, render(camera, 32, 8)) < 8


@pytest.mark.parametrize("kind", ["marble", "bricks"])
def test_another_programs_change_to_a_bake_wins(either, kind):
    add_ball(sample(kind), segments=8).modifiers.new("Subdivision", "SUBSURF").render_levels = 1
    file = bake_with_source(either, apply=True)
    make_green(file, f"{kind} Baked")
    either.load(file.path)
    assert [subject.name for subject in either.losses["changed-materials"]] == [f"{kind} Baked"]
    assert shown("Sphere") == [f"{kind} Baked"]
    # Bricks read only UVs, so their bake fits the cage too.
    owner = "Sphere" if kind == "bricks" else "Sphere Cage"
    assert [obj.name for obj in bpy.data.objects if obj.modifiers] == [owner]
    red, green, _ = render(view_of_scene(), 8, 8)[2:6, 2:6, :3].mean(axis=(0, 1))
    assert green > red + 0.1


def test_a_change_to_one_of_two_bakes_leaves_the_other_object_its_nodes(either):
    copy_of(painted_cube("world_height"), 3)
    file = bake_with_source(either)
    make_green(file, "world_height Baked Copy")
    either.load(file.path)
    assert (shown("Cube"), uv_maps("Cube")) == (["world_height"], [])
    assert (shown("Copy"), uv_maps("Copy")) == (["world_height Baked Copy"], ["Baked"])


def test_another_programs_change_to_a_baked_mesh_wins(g4mf):
    painted_cube()
    file = bake_with_source(g4mf)
    positions = file.accessor(file.json["meshes"][0]["vertices"])
    kind, encoding, data = file.chunks[1]
    file.chunks[1] = kind, encoding, data.replace(positions.tobytes(), (positions * 2).tobytes(), 1)
    file.save()
    g4mf.load(file.path)
    assert "damaged-cages" in g4mf.losses
    assert bpy.data.objects["Cube"].data.vertices[0].co.length == pytest.approx(
        2 * float((positions[0] ** 2).sum()) ** 0.5
    )


@pytest.mark.parametrize("link_to", ["marble Baked", "nothing"])
def test_a_bake_with_a_damaged_link_is_no_error(either, link_to):
    painted_cube()
    file = bake_with_source(either)
    table = scene_state(file.json)["datablocks"]
    entry = stored(file)["marble Baked"]
    entry["source"]["links"]["baked_from"] = 999 if link_to == "nothing" else table.index(entry)
    file.save()
    either.load(file.path)
    assert shown("Cube") == ["marble"]
