"""Only the inputs that need it are baked, and whatever cannot be baked is named."""

import bpy
import numpy as np
import pytest
from material_samples import BLUE, RED, SAMPLES, Nodes, add_ball, new_material, stripes_image
from mathutils import Vector
from support.addon import addon_disabled, installed
from support.baking import bake, names, sample
from support.scenes import add_cube, link
from support.snapshot import assert_scene_has, datablocks, snapshot_scene

from polykeep.blender.materials.baking.sizes import BUDGET, choose_sizes


def details(driver):
    return {code: [subject.detail for subject in subjects] for code, subjects in driver.losses.items()}


def forbid(monkeypatch, module, name):
    def fail(*_, **__):
        raise AssertionError(f"{name} was used")

    monkeypatch.setattr(installed(f"blender.materials.baking.{module}"), name, fail)


def test_a_scene_with_nothing_to_bake_reads_no_mesh_and_gives_the_same_file(either, monkeypatch):
    add_ball(new_material("Flat", lambda nodes: nodes.principled(RED)))
    add_ball(
        new_material("Photo", lambda nodes: nodes.principled(nodes.add("TexImage", image=stripes_image())))
    )
    expected = either.export().path.read_bytes()
    forbid(monkeypatch, "scene", "Studio")
    forbid(monkeypatch, "jobs", "Patch")
    assert bake(either).path.read_bytes() == expected


def test_a_plain_texture_stays_as_it_is_beside_a_baked_input(either):
    image = stripes_image()

    def build(nodes):
        tiled = nodes.add("Mapping", {0: nodes.add("TexCoord")["UV"], "Scale": (4, 4, 1)})
        texture = nodes.add("TexImage", {0: tiled}, image=image)
        return nodes.principled(texture, Roughness=nodes.noise(), Metallic=0.25)

    add_ball(new_material("Worn", build))
    file = bake(either)
    assert image.packed_file.data in file.binary
    assert (len(names(file, "images")), either.warnings) == (2, [])
    assert names(file, "images")[1] in ("Worn Baked Roughness Metallic", "Worn Baked ORM")


def test_other_shaders_with_plain_inputs_need_no_cycles(gltf, monkeypatch):
    def cutout(nodes):
        image = nodes.add("TexImage", image=stripes_image())
        leaf = nodes.add("BsdfDiffuse", {"Color": image})
        return nodes.add("MixShader", {0: image["Alpha"], 1: nodes.add("BsdfTransparent"), 2: leaf})

    add_ball(new_material("Leaf", cutout))
    add_ball(new_material("Metal", lambda nodes: nodes.add("BsdfAnisotropic", {0: RED, "Roughness": 0.25})))
    forbid(monkeypatch, "scene", "Studio")
    file = bake(gltf)
    leaf, metal = sorted(file.json["materials"], key=lambda material: material["name"])
    assert (leaf["alphaMode"], len(file.json["images"]), gltf.warnings) == ("BLEND", 1, [])
    assert metal["pbrMetallicRoughness"] == {"baseColorFactor": pytest.approx(RED), "roughnessFactor": 0.25}


def test_a_computed_constant_becomes_a_factor(gltf):
    add_ball(new_material("Inverse", lambda nodes: nodes.principled(nodes.add("Invert", {"Color": BLUE}))))
    file = bake(gltf)
    color = file.json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"]
    assert (color, names(file, "images")) == (pytest.approx([0.98, 0.9, 0.4, 1]), [])


def test_bright_emission_keeps_its_strength(gltf):
    def build(nodes):
        return nodes.add("Emission", {0: nodes.mask(), 1: nodes.add("Math", {0: 2.0, 1: 3.0})})

    add_ball(new_material("Lamp", build))
    (material,) = bake(gltf).json["materials"]
    strength = material["extensions"]["KHR_materials_emissive_strength"]["emissiveStrength"]
    assert strength == pytest.approx(5)


def test_a_muted_node_passes_its_input_on(gltf):
    add_ball(new_material("Muted", lambda nodes: nodes.add("BsdfDiffuse", {0: invert(nodes)})))
    color = bake(gltf).json["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"]
    assert color == pytest.approx(BLUE)


def invert(nodes):
    color = nodes.add("RGB")
    color[0].default_value = BLUE
    return nodes.add("Invert", {"Color": color}, mute=True)


def test_what_cannot_be_baked_is_named(either):
    def build(nodes):
        lost = bpy.data.images.new("Lost", 1, 1)
        lost.source, lost.filepath = "FILE", "//nowhere.png"
        color = nodes.ramp(nodes.add("LayerWeight")["Facing"], RED, BLUE)
        rough = nodes.add("Invert", {"Color": nodes.add("TexImage", image=lost)})
        shader = nodes.principled(color, Roughness=rough, Coat_Weight=nodes.noise())
        nodes.add(
            "OutputMaterial", {"Surface": shader, "Volume": nodes.add("VolumeScatter")}, target="CYCLES"
        )
        return shader

    add_ball(new_material("Odd", build))
    bake(either)
    assert details(either) == {
        "bake-averaged": ["Coat Weight"],
        "bake-left-out": ["Volume", "the missing image Lost"],
        "bake-view": ["Layer Weight"],
    }


def test_every_output_of_every_shader_node_can_be_planned_and_wired():
    recipes, probes = (installed(f"blender.materials.baking.{name}") for name in ("recipes", "probes"))
    material = new_material("Any", lambda nodes: nodes.add("BsdfDiffuse"))
    nodes = Nodes(material.node_tree)
    diffuse, output = nodes.tree.nodes
    baked = set()
    for kind in (name for name in dir(bpy.types) if name.startswith("ShaderNode")):
        try:
            node = nodes.tree.nodes.new(kind)
        except RuntimeError:
            continue
        for socket in (socket for socket in node.outputs if socket.enabled and socket.type != "CUSTOM"):
            nodes.tree.links.new(diffuse.outputs[0], output.inputs[0])
            nodes.tree.links.new(socket, (output if socket.type == "SHADER" else diffuse).inputs[0])
            recipe = recipes.read_recipe(material, frozenset(), is_basic=True)
            with installed("blender.temporary").Scratch() as scratch:
                for value in recipe.baked.values() if recipe else ():
                    probes.Probe(material, scratch).show(value, False, None)
                    baked.add(kind)
        nodes.tree.nodes.remove(node)
    assert len(baked) > 50


def test_the_bytes_are_the_same_each_time(either):
    for kind in ("hammered_metal", "lace"):
        mesh = add_ball(new_material(kind, SAMPLES[kind])).data
        mesh.uv_layers.remove(mesh.uv_layers[0])
    assert bake(either).path.read_bytes() == bake(either).path.read_bytes()


def user_state():
    scene = bpy.context.scene
    trees = [block.node_tree for block in bpy.data.materials] + list(bpy.data.node_groups)
    return (
        datablocks(),
        [(tree.name, tree.users, len(tree.nodes), len(tree.links), tree.nodes.active) for tree in trees],
        [(image.is_dirty, image.users, image.pixels[:]) for image in bpy.data.images],
        (scene.render.engine, scene.cycles.samples, scene.render.bake.margin),
        (bpy.context.object, bpy.context.object.mode, bpy.context.selected_objects),
    )


@pytest.mark.parametrize("failure", [None, RuntimeError, MemoryError])
def test_the_scene_is_unchanged_also_on_failure(either, monkeypatch, failure):
    for kind in ("adjusted_image", "nested_groups"):
        mesh = add_ball(new_material(kind, SAMPLES[kind])).data
        mesh.uv_layers.remove(mesh.uv_layers[0])
    meshes = snapshot_scene()
    bpy.ops.object.mode_set(mode="EDIT")
    before = user_state()

    def fail(_):
        raise failure("no luck")

    if failure:
        monkeypatch.setattr(installed("blender.materials.baking.studio"), "read_pixels", fail)
    if failure is MemoryError:
        with pytest.raises(RuntimeError, match="Could not export"):
            bake(either)
    else:
        bake(either)
        assert details(either).get("bake-failed") == (failure and ["no luck", "no luck"])
    assert user_state() == before
    bpy.ops.object.mode_set(mode="OBJECT")
    assert bpy.data.objects["Sphere"].data.uv_layers.keys() == []
    assert_scene_has({"Sphere": meshes["Sphere"]})


def test_without_cycles_the_rest_is_exported(either):
    add_ball(new_material("Marble", SAMPLES["marble"]))
    add_ball(new_material("Matte", lambda nodes: nodes.add("BsdfDiffuse")))
    with addon_disabled("cycles"):
        file = bake(either)
        assert names(file, "materials") == ["Marble", "Matte Baked"]
        assert details(either) == {"bake-no-cycles": [""], "shader-nodes": ["the nodes of Base Color"]}
        either.load(bake(either, keep_source=True).path)
    assert "Wave Texture" in bpy.data.materials["Marble"].node_tree.nodes


def test_sizes_follow_the_area_within_the_budget():
    assert choose_sizes([0.01, 16, 1e4, 0.01], [0, 0, 0, 1024]) == [512, 1024, 2048, 1024]
    areas = np.random.default_rng(0).lognormal(1, 2, 300)
    sizes = np.array(choose_sizes(list(areas), [0] * len(areas)))
    assert BUDGET * 0.8 < (sizes**2).sum() <= BUDGET
    assert (np.diff(sizes[np.argsort(areas)]) >= 0).all()


def test_a_size_of_zero_goes_by_area(either):
    add_ball(new_material("Bricks", SAMPLES["bricks"])).scale = (0.1, 0.1, 0.1)
    either.load(bake(either, size=0).path)
    assert [image.size[:] for image in bpy.data.images] == [(512, 512)]


def test_no_lighting_is_baked_in(gltf):
    add_ball(sample("hammered_metal"))
    unlit = images(bake(gltf))
    link("Lamp", bpy.data.lights.new("Lamp", "POINT")).location.z = 2
    add_cube("Roof").location.z = 2.5
    bpy.context.scene.world = bpy.data.worlds.new("Sky")
    bpy.context.scene.view_settings.exposure = 3
    assert len(unlit) == 2
    assert images(bake(gltf)) == unlit


def images(file):
    return [file.view(image["bufferView"], np.uint8).tobytes() for image in file.json["images"]]


def test_islands_are_padded_with_their_own_colors(either):
    def build(nodes):
        left = nodes.add("SeparateXYZ", {0: nodes.add("TexCoord")["Object"]})["X"]
        return nodes.principled(nodes.ramp(left, (1, 0, 0, 1), (0, 0, 1, 1), 0, 0.01))

    bpy.ops.mesh.primitive_plane_add()
    mesh = bpy.context.object.data
    mesh.materials.append(new_material("Halves", build))
    for corner in mesh.uv_layers[0].data:
        corner.uv = corner.uv / 2 + Vector((0.25, 0.25))
    either.load(bake(either, size=128).path)
    row = np.reshape(bpy.data.images[0].pixels, (128, 128, 4))[64, :, :3]
    # The island spans the columns from 32 to 95.
    assert row[[20, 31, 96, 107]].tolist() == [[1, 0, 0], [1, 0, 0], [0, 0, 1], [0, 0, 1]]


def test_progress_advances_with_each_bake(either, monkeypatch):
    percents = []

    class Recorded(installed("blender.progress").Progress):
        def advance(self):
            super().advance()
            percents.append(self.percent)

    monkeypatch.setattr(installed("blender.materials.baking.scene"), "Progress", Recorded)
    for kind in ("marble", "bricks"):
        add_ball(sample(kind), segments=8)
    bake(either)
    assert percents == [0, 50, 99]
