"""With the source kept, materials come back with their own nodes."""

from contextlib import suppress

import bpy
import numpy as np
import pytest
from support.command import run
from support.corpus import corpus_files
from support.other_blenders import other_pythons
from support.scenes import node_material
from support.shaders import describe_tree, render, saved_image, shaded_cube, texture, with_source
from support.snapshot import datablocks
from support.stacks import add, cube, node, with_nodes
from support.states import scene_state


def shader_group(name="Grain"):
    group = bpy.data.node_groups.new(name, "ShaderNodeTree")
    group.interface.new_socket("Scale", in_out="INPUT", socket_type="NodeSocketFloat").default_value = 3
    group.interface.new_socket("Color", in_out="OUTPUT", socket_type="NodeSocketColor")
    noise = node(group, "ShaderNodeTexNoise", Scale=node(group, "NodeGroupInput"))
    noise.texture_mapping.scale = (1, 4, 1)
    ramp = node(group, "ShaderNodeValToRGB", noise)
    ramp.color_ramp.elements.new(0.45).color = (1, 0, 0, 1)
    node(group, "NodeGroupOutput", ramp)
    return group


def use_group(tree, group, target):
    user = tree.nodes.new("ShaderNodeGroup")
    user.node_tree = group
    tree.links.new(user.outputs[0], target)
    return user


def procedural_cube():
    tree, shader = shaded_cube()
    curves = node(tree, "ShaderNodeRGBCurve")
    curves.mapping.curves[3].points.new(0.3, 0.7)
    curves.mapping.update()
    user = use_group(tree, shader_group(), curves.inputs["Color"])
    frame = tree.nodes.new("NodeFrame")
    frame.label, frame.location = "Colour", (-300, 50)
    user.parent, user.location = frame, (20, -40)
    tree.links.new(curves.outputs[0], shader.inputs["Base Color"])
    glossy = node(tree, "ShaderNodeBsdfMetallic")
    output = node(tree, "ShaderNodeOutputMaterial", node(tree, "ShaderNodeMixShader", 0.3, shader, glossy))
    output.is_active_output = True
    tree.nodes.active = curves
    return tree


def stored_material(file, name="Paint"):
    scene = scene_state(file.json)
    entries = {(entry["kind"], entry.get("name")): entry for entry in scene["datablocks"]}
    return entries["Material", name], entries


def node_types(name="Paint"):
    return {item.bl_idname for item in bpy.data.materials[name].node_tree.nodes}


def test_a_procedural_material_returns_and_renders_the_same(either, tmp_path):
    tree = procedural_cube()
    before, picture, active = describe_tree(tree), render(tmp_path), tree.nodes.active.name
    blocks = datablocks()
    file = either.export(**with_source(either))
    assert datablocks() == blocks
    assert either.losses.keys() - {"scene-settings"} == {"viewer-looks"}
    either.load(file.path)
    assert either.warnings == []
    tree = bpy.data.materials["Paint"].node_tree
    assert describe_tree(tree) == before
    assert tree.nodes.active.name == active
    assert np.abs(render(tmp_path) - picture).max() < 1e-4
    either.load(file.path, restore_source=False)
    assert not bpy.data.node_groups
    assert np.abs(render(tmp_path) - picture).mean() > 0.01


def every_node(tree):
    for name in dir(bpy.types):
        is_candidate = name.startswith(("ShaderNode", "Node", "FunctionNodeInput", "GeometryNodeMenu"))
        if is_candidate and name != "ShaderNodeScript" and "Closure" not in name:
            with suppress(RuntimeError):
                yield tree.nodes.new(name)


def scramble(made, random):
    """Changes each choice, flag and number of a node, and then each of its sockets."""
    for prop in made.bl_rna.properties:
        name = prop.identifier
        if prop.is_readonly or name in bpy.types.Node.bl_rna.properties or name == "is_active_output":
            continue
        with suppress(TypeError):
            if prop.type == "ENUM" and prop.enum_items:
                setattr(made, name, prop.enum_items[int(random.integers(len(prop.enum_items)))].identifier)
            elif prop.type == "BOOLEAN":
                setattr(made, name, not getattr(made, name))
            elif prop.type == "FLOAT" and not prop.is_array:
                setattr(made, name, random.random())
    for socket in (*made.inputs, *made.outputs):
        if socket.type == "VALUE":
            socket.default_value = random.random()
        elif socket.type in ("VECTOR", "RGBA"):
            socket.default_value = random.random(len(socket.default_value))


def test_every_shader_node_returns(either):
    random, before = np.random.default_rng(1), {}
    for index in range(2):
        tree, _ = shaded_cube(f"All {index}")
        nodes = list(every_node(tree))
        assert len(nodes) > 95
        for made in nodes:
            scramble(made, random)
        before[f"All {index}"] = describe_tree(tree)
    either.round_trip(**with_source(either))
    assert either.losses.keys() <= {"viewer-looks", "gltf-missing-groups"}
    for name, description in before.items():
        after = describe_tree(bpy.data.materials[name].node_tree)
        assert after.keys() == description.keys()
        for key, value in description.items():
            assert after[key] == value


def test_an_equal_group_is_reused_and_a_different_one_is_not(either, tmp_path):
    tree, shader = shaded_cube()
    group = shader_group()
    texture(group, saved_image(tmp_path / "wood.png"))
    use_group(tree, group, shader.inputs["Base Color"])
    path = either.export(**with_source(either)).path
    importer = getattr(bpy.ops.import_scene, either.importer)
    either.run(importer, filepath=str(path))
    assert (list(bpy.data.node_groups), len(bpy.data.images)) == ([group], 1)
    assert group.users == 2
    group.nodes["Noise Texture"].inputs["Detail"].default_value = 7
    either.run(importer, filepath=str(path))
    assert (len(bpy.data.node_groups), len(bpy.data.images)) == (2, 1)


def test_materials_that_only_a_cage_or_a_group_needs_return(either):
    trees = {}
    for name in ("Set", "Masked"):
        material, shader = node_material(name)
        use_group(material.node_tree, shader_group(name), shader.inputs["Base Color"])
        trees[name] = describe_tree(material.node_tree)
    obj = cube()
    obj.data.materials.append(bpy.data.materials["Masked"])
    sphere = "GeometryNodeMeshIcoSphere"
    with_nodes(
        obj, lambda tree, _: node(tree, "SetMaterial", node(tree, sphere), Material=bpy.data.materials["Set"])
    )
    for is_applied in (False, True):
        either.round_trip(**with_source(either), **{either.apply_option: is_applied})
        assert {item.name: describe_tree(item.node_tree) for item in bpy.data.materials} == trees


def test_the_object_of_texture_coordinates_comes_along(either):
    tree, shader = shaded_cube()
    coordinates = tree.nodes.new("ShaderNodeTexCoord")
    coordinates.object = add("Projector")
    tree.links.new(coordinates.outputs["Object"], shader.inputs["Base Color"])
    either.round_trip(**with_source(either))
    nodes = bpy.data.materials["Paint"].node_tree.nodes
    assert nodes["Texture Coordinate"].object == bpy.data.objects["Projector"]


def test_two_scenes_share_a_material(gltf, tmp_path):
    tree, shader = shaded_cube()
    texture(tree, image := saved_image(tmp_path / "wood.png"), shader.inputs["Base Color"])
    other, other_shader = node_material("Other")
    texture(other.node_tree, image, other_shader.inputs["Base Color"])
    mesh = bpy.data.objects["Paint"].data.copy()
    mesh.materials.append(other)
    bpy.data.scenes.new("Second").collection.objects.link(bpy.data.objects.new("Twin", mesh))
    before = {material.name: describe_tree(material.node_tree) for material in bpy.data.materials}
    gltf.round_trip(**with_source(gltf))
    assert {material.name: describe_tree(material.node_tree) for material in bpy.data.materials} == before
    assert bpy.data.images.keys() == ["wood.png"]


def test_nothing_is_stored_with_materials_off(gltf, tmp_path):
    texture(procedural_cube(), saved_image(tmp_path / "wood.png"))
    file = gltf.export(**with_source(gltf), export_materials="NONE")
    kinds = {entry["kind"] for entry in scene_state(file.json)["datablocks"]}
    assert kinds.isdisjoint({"Material", "ShaderNodeTree", "Image"})


@pytest.mark.parametrize("owner", [("Material", "Paint"), ("ShaderNodeTree", "Grain")])
def test_the_imported_material_stays_where_a_node_is_lacking(either, owner):
    procedural_cube()
    file = either.export(**with_source(either))
    entry = stored_material(file)[1][owner]
    tree = entry["source"]["structs"]["node_tree"] if owner[0] == "Material" else entry
    for record in tree["lists"]["nodes"]:
        if record["type"] in ("ShaderNodeRGBCurve", "ShaderNodeTexNoise"):
            record["type"] = "ShaderNodeOfTheFuture"
    file.save()
    either.load(file.path)
    assert either.losses.keys() == {"missing-nodes", "simpler-shaders"}
    assert node_types() == {"ShaderNodeBsdfPrincipled", "ShaderNodeOutputMaterial"}
    assert not bpy.data.node_groups


def test_scripts_and_paths_never_travel(either):
    tree = procedural_cube()
    script, profile = tree.nodes.new("ShaderNodeScript"), tree.nodes.new("ShaderNodeTexIES")
    script.bytecode, profile.filepath = "secret code", "/secret/lamp.ies"
    file = either.export(**with_source(either))
    assert b"secret" not in file.path.read_bytes()
    assert all(name in " ".join(either.warnings) for name in ("Script", "IES file"))
    for record in stored_material(file)[0]["source"]["structs"]["node_tree"]["lists"]["nodes"]:
        record.setdefault("settings", {}).update(filepath="lamp.ies")
    file.save()
    either.load(file.path)
    assert "ShaderNodeScript" not in node_types()
    assert bpy.data.materials["Paint"].node_tree.nodes["IES Texture"].filepath == ""
    assert "missing-nodes" in either.losses


def test_another_programs_change_wins(either):
    procedural_cube()
    file = either.export(**with_source(either))
    material = file.json["materials"][0]
    if either.importer == "g4mf":
        material["baseColor"]["factor"] = [0, 1, 0, 1]
    else:
        material["pbrMetallicRoughness"] = {"baseColorFactor": [0, 1, 0, 1]}
    file.save()
    either.load(file.path)
    assert either.losses.keys() == {"changed-materials"}
    material = bpy.data.materials["Paint"]
    assert material.node_tree.nodes["Principled BSDF"].inputs["Base Color"].default_value[:] == (0, 1, 0, 1)
    assert material.diffuse_color[:] == (0, 1, 0, 1)
    assert not bpy.data.node_groups


@pytest.mark.parametrize("extension", ["REPEAT", "EXTEND", "MIRROR"])
def test_a_faithful_save_is_no_change(gltf, tmp_path, extension):
    tree, shader = shaded_cube()
    shader.inputs["Roughness"].default_value = 1 / 3
    wood = texture(tree, saved_image(tmp_path / "wood.png"), shader.inputs["Base Color"])
    wood.extension, wood.interpolation = extension, "Closest"
    before = describe_tree(tree)
    file = gltf.export(**with_source(gltf))
    material = file.json["materials"][0]
    material |= {"alphaMode": "OPAQUE", "emissiveFactor": [0, 0, 0], "name": "Renamed"}
    material["pbrMetallicRoughness"]["roughnessFactor"] = 0.333333
    material["pbrMetallicRoughness"]["baseColorTexture"] = {"texCoord": 0, "index": 1}
    file.json["textures"].insert(0, {})
    file.save()
    gltf.load(file.path)
    assert gltf.warnings == []
    assert describe_tree(bpy.data.materials["Paint"].node_tree) == before


@pytest.mark.parametrize("junk", [{}, {"lists": {"nodes": [{}, {"type": "Mesh"}], "links": [{}]}}])
def test_a_damaged_tree_is_named(either, junk):
    procedural_cube()
    file = either.export(**with_source(either))
    stored_material(file)[0]["source"]["structs"]["node_tree"] = junk | {"settings": {"release": [1, 0]}}
    file.save()
    either.load(file.path)
    assert "Paint" in " ".join(either.warnings)
    assert len(bpy.data.objects["Paint"].data.polygons) == 6


def test_a_tree_without_nodes_returns_so(either):
    shaded_cube()[0].nodes.clear()
    either.load(either.export(**with_source(either)).path)
    assert (either.warnings, node_types()) == ([], set())


def test_grease_pencil_settings_are_named(either):
    shaded_cube()
    bpy.data.materials.create_gpencil_data(bpy.data.materials["Paint"])
    either.export(**with_source(either))
    assert "grease_pencil" in " ".join(either.warnings)


@pytest.mark.parametrize("python", other_pythons())
def test_a_material_comes_back_through_another_release(either, tmp_path, python):
    tree = procedural_cube()
    for kind in ("ShaderNodeTexSky", "ShaderNodeBsdfGlass", "ShaderNodeBump", "ShaderNodeNormalMap"):
        tree.nodes.new(kind)
    if bpy.app.version >= (5, 0):
        tree.nodes["Sky Texture"].sky_type = "SINGLE_SCATTERING"
    if bpy.app.version >= (5, 2):  # Older releases lack the new default.
        tree.nodes["Principled BSDF"].subsurface_method = "RANDOM_WALK_LEGACY"
    before, path = describe_tree(tree), either.export(**with_source(either)).path
    again = tmp_path / "again" / path.name
    assert run("convert", path, again, "--keep-source", start=[python, "-m", "polykeep"]).code == 0
    either.load(again)
    assert either.warnings == []
    assert describe_tree(bpy.data.materials["Paint"].node_tree) == before


@pytest.mark.parametrize("path", corpus_files("production/rfx_*.blend", "production/m2m_fox.blend"))
def test_the_materials_of_artists_return(either, path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    materials = [material for material in bpy.data.materials if material.node_tree]
    before = {material.name: describe_tree(material.node_tree) for material in materials}
    assert before
    bpy.data.batch_remove(list(bpy.data.objects))
    mesh = cube().data
    mesh.uv_layers.new()
    for material in materials:
        mesh.materials.append(material)
    either.round_trip(**with_source(either))
    assert {name: describe_tree(bpy.data.materials[name].node_tree) for name in before} == before
