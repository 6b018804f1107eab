"""With the source kept, images come back as they were, and a file holds each only once."""

import base64

import bpy
import numpy as np
import pytest
from support.shaders import painted, render, saved_image, shaded_cube, texture, with_source
from support.stacks import node


def describe_images():
    return {
        image.name: (image.colorspace_settings.name, image.alpha_mode, image.is_float, image.pixels[:])
        for image in bpy.data.images
    }


def test_every_kind_of_image_returns(either, tmp_path):
    tree, shader = shaded_cube()
    files = {"a.png": "PNG", "b.jpg": "JPEG", "c.exr": "OPEN_EXR", "d.tga": "TARGA"}
    images = [saved_image(tmp_path / name, seed, kind) for seed, (name, kind) in enumerate(files.items())]
    images[1].colorspace_settings.name, images[3].alpha_mode = "Non-Color", "PREMUL"
    images += [painted("Painted"), painted("Heights", is_float=True), bpy.data.images.new("Grid", 16, 8)]
    images[-1].generated_type = "COLOR_GRID"
    color = texture(tree, images[0])
    for image in images[1:]:
        color = node(tree, "ShaderNodeMixRGB", 0.3, color, texture(tree, image))
    tree.links.new(color.outputs[0], shader.inputs["Base Color"])
    picture, before = render(tmp_path), describe_images()
    either.round_trip(**with_source(either))
    assert either.losses.keys() - {"scene-settings"} == {"viewer-looks"}
    assert describe_images() == before
    assert bpy.data.images["Grid"].source == "GENERATED"
    for name in files:
        image = bpy.data.images[name]
        assert image.packed_file.data == (tmp_path / name).read_bytes()
        assert image.filepath.startswith("//textures/")
        assert image.filepath.endswith(name[-4:])
    assert np.abs(render(tmp_path) - picture).max() < 1e-3


def test_an_image_is_stored_once_and_is_one_datablock(either, tmp_path):
    tree, shader = shaded_cube()
    texture(tree, saved_image(tmp_path / "wood.png"), shader.inputs["Base Color"])
    texture(tree, saved_image(tmp_path / "rough.png", 1), shader.inputs["Roughness"])
    content = either.round_trip(**with_source(either)).path.read_bytes()
    assert either.warnings == []
    for name in ("wood.png", "rough.png"):
        data = (tmp_path / name).read_bytes()
        assert content.count(data) == 1
        assert base64.b64encode(data) not in content
    assert sorted(bpy.data.images.keys()) == ["rough.png", "wood.png"]
    assert not bpy.data.node_groups


@pytest.mark.parametrize("keeps_originals", [False, True])
def test_an_image_beside_the_file_is_not_stored_again(gltf, tmp_path, keeps_originals):
    tree, shader = shaded_cube()
    texture(tree, saved_image(tmp_path / "wood.png"), shader.inputs["Base Color"]).name = "Own"
    options = {"export_format": "GLTF_SEPARATE", "export_keep_originals": keeps_originals}
    file = gltf.round_trip(name="scene.gltf", **with_source(gltf), **options)
    assert (tmp_path / "wood.png").read_bytes() not in file.binary
    assert gltf.warnings == []
    assert [bpy.data.materials["Paint"].node_tree.nodes["Own"].image] == list(bpy.data.images)
    saved_image(tmp_path / "wood.png", seed=5)
    gltf.load(file.path)
    assert gltf.losses.keys() == {"changed-materials"}
    assert [image.packed_file.data for image in bpy.data.images] == [(tmp_path / "wood.png").read_bytes()]


def test_a_changed_material_shares_its_image_with_a_restored_one(either, tmp_path):
    image = saved_image(tmp_path / "wood.png")
    for name in ("Changed", "Same"):
        tree, shader = shaded_cube(name)
        texture(tree, image, shader.inputs["Base Color"])
    file = either.export(**with_source(either))
    material = next(item for item in file.json["materials"] if item["name"].startswith("Changed"))
    material |= {"emissive": {"factor": [1, 0, 0]}} if either.importer == "g4mf" else {"alphaMode": "MASK"}
    file.save()
    either.load(file.path)
    assert [subject.name for subject in either.losses["changed-materials"]] == ["Changed"]
    assert [(image.name, image.users) for image in bpy.data.images] == [("wood.png", 2)]


def test_an_image_that_is_gone_from_the_file_leaves_the_imported_material(either, tmp_path):
    tree, shader = shaded_cube()
    texture(tree, saved_image(tmp_path / "rough.png"), shader.inputs["Roughness"]).name = "Own"
    path, data = either.export(**with_source(either)).path, (tmp_path / "rough.png").read_bytes()
    path.write_bytes(path.read_bytes().replace(data, bytes(len(data))))
    either.load(path)
    assert {"unreadable-images", "simpler-shaders"} <= either.losses.keys()
    nodes = bpy.data.materials["Paint"].node_tree.nodes
    assert "Own" not in nodes
    assert nodes["Principled BSDF"].inputs["Roughness"].is_linked


def test_udim_tiles_return_packed(either, tmp_path):
    numbers = (1001, 1002, 1012)
    for number in numbers:
        bpy.data.images.remove(saved_image(tmp_path / f"skin.{number}.png", number))
    image = bpy.data.images.load(str(tmp_path / "skin.1001.png"))
    image.name, image.source = "Skin", "TILED"
    image.tiles.get(1002).label = "Arm"
    tree, shader = shaded_cube()
    texture(tree, image, shader.inputs["Base Color"])
    for corner in bpy.data.objects["Paint"].data.uv_layers[0].uv[:12]:
        corner.vector.x += 1
    picture = render(tmp_path)
    expected = {number: (tmp_path / f"skin.{number}.png").read_bytes() for number in numbers}
    for _ in range(2):  # The second export is of packed tiles.
        path = bpy.data.images["Skin"].filepath
        file = either.export(**with_source(either))
        assert either.losses.keys() <= {"scene-settings", "viewer-looks"}
        assert bpy.data.images["Skin"].filepath == path
        assert [file.path.read_bytes().count(data) for data in expected.values()] == [1, 1, 1]
        either.load(file.path)
        assert either.warnings == []
        (image,) = bpy.data.images
        assert {packed.tile_number: packed.packed_file.data for packed in image.packed_files} == expected
        assert (image.name, image.filepath) == ("Skin", "//textures/Skin.<UDIM>.png")
        assert image.tiles.get(1002).label == "Arm"
        assert np.abs(render(tmp_path) - picture).max() < 1e-4


def test_a_generated_tile_returns(g4mf):
    image = bpy.data.images.new("Skin", 4, 4, tiled=True)
    image.tiles[0].generated_color, image.tiles[0].number = (1, 0, 0, 1), 1003
    texture(shaded_cube()[0], image)
    g4mf.round_trip(**with_source(g4mf))
    image = bpy.data.images["Skin"]
    assert [(tile.number, tile.size[:]) for tile in image.tiles] == [(1003, (4, 4))]
    assert image.pixels[:4] == (1, 0, 0, 1)


@pytest.mark.parametrize("source", ["FILE", "MOVIE", "SEQUENCE"])
def test_a_missing_or_moving_image_keeps_its_node_and_is_named(either, source):
    tree, shader = shaded_cube()
    image = bpy.data.images.new("Lost", 1, 1)
    image.source, image.filepath = source, "//absent.png"
    texture(tree, image, shader.inputs["Base Color"]).name = "Own"
    either.round_trip(**with_source(either))
    assert "Lost" in str(either.losses["missing-images"])
    own = bpy.data.materials["Paint"].node_tree.nodes["Own"]
    assert own.image is None
    assert own.outputs["Color"].is_linked
