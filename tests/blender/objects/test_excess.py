"""A small file must not take minutes or gigabytes through nesting, image headers, lattices or curves."""

import base64
import json
import struct
from itertools import pairwise

import bpy
import pytest
from support.addon import installed
from support.driver import refused
from support.stacks import add, cube, group, modify, node
from support.states import object_state, scene_state


def exported(driver):
    """Returns the file, and the JSON of its scene's state."""
    is_gltf = "gltf" in driver.importer
    file = driver.export(name="scene.gltf" if is_gltf else "scene.g4tf")
    return file, scene_state(file.json)


def load(driver, file, **options):
    file.path.write_text(json.dumps(file.json) + "\n")
    driver.load(file.path, **options)


def entry(scene, kind):
    return next(record for record in scene["datablocks"] if record.get("kind") == kind)


def add_cutters():
    cutters = bpy.data.collections.new("Cutters")
    cutters.objects.link(cube("Cutter"))
    modify(cube(), "BOOLEAN", operand_type="COLLECTION", collection=cutters)


def places(layer):
    return 1 + sum(map(places, layer.children))


def image_file(folder, file_format, size=(40, 24), is_float=False):
    image = bpy.data.images.new("Bumps", *size, float_buffer=is_float)
    settings = bpy.context.scene.render.image_settings
    settings.file_format = file_format
    image.save_render(str(folder / "image"))
    return image, (folder / "image").read_bytes()


def claiming(jpeg, side):
    place = jpeg.index(b"\xff\xc0") + 5
    return jpeg[:place] + struct.pack(">HH", side, side) + jpeg[place + 4 :]


@pytest.mark.parametrize("steps", [(1, 2), (1,), (1, -1)], ids=["shared", "deep", "looping"])
def test_collections_that_a_modifier_uses(either, steps):
    add_cutters()
    file, scene = exported(either)
    first, count = len(scene["datablocks"]), 300 if steps == (1,) else 60
    entry(scene, "Collection")["lists"]["children"] = [{"links": {"collection": first}}]
    for index in range(count):
        held = [
            {"links": {"collection": first + index + step}} for step in steps if 0 <= index + step < count
        ]
        scene["datablocks"].append({"kind": "Collection", "name": f"C{index}", "lists": {"children": held}})
    load(either, file)
    assert "deep-nesting" in either.losses
    assert bpy.data.objects["Cube"].modifiers[0].collection.objects.keys() == ["Cutter"]


@pytest.mark.parametrize("version", [1, 2])
def test_collections_of_the_scene_that_share_children(g4mf, version):
    add("Empty")
    file = g4mf.export(name="scene.g4tf")
    extras = file.json["asset"]["extras"]["polykeep"]
    parents = [[index - 1, max(index - 2, -1)] for index in range(60)]
    extras["version"] = version
    holder = extras if version == 1 else extras["extensions"]
    holder["scene"] = {"collections": [{"name": "C", "parents": indices} for indices in parents]}
    load(g4mf, file, restore_collections=True)
    assert "deep-nesting" in g4mf.losses
    assert len(bpy.data.collections) == 60
    assert all(collection.users for collection in bpy.data.collections)
    assert places(bpy.context.view_layer.layer_collection) <= 2**14 + 61


def test_deep_collections_are_exported_and_return_in_shorter_chains(either):
    chain = [bpy.context.scene.collection, *(bpy.data.collections.new(str(index)) for index in range(1100))]
    for parent, child in pairwise(chain):
        parent.children.link(child)
    chain[-1].objects.link(bpy.data.objects.new("Deepest", None))
    either.load(either.export().path, restore_collections=True)
    assert len(either.losses["deep-nesting"]) == 4
    assert bpy.context.scene.objects["Deepest"].users_collection[0].name == "1099"


@pytest.mark.parametrize("steps", [(1, 1), (1, -1)], ids=["shared", "looping"])
def test_node_groups_that_call_each_other(either, steps):
    tree = group()[0]
    node(tree, "Group").node_tree = group("Inner")[0]
    modify(cube(), "NODES", node_group=tree, show_viewport=False)
    file, scene = exported(either)
    first = len(scene["datablocks"])
    nodes = entry(scene, "GeometryNodeTree")["lists"]["nodes"]
    next(item for item in nodes if item["type"] == "GeometryNodeGroup")["links"]["node_tree"] = first
    for index in range(60):
        called = [first + index + step for step in steps if 0 <= index + step < 60]
        calls = [{"type": "GeometryNodeGroup", "links": {"node_tree": target}} for target in called]
        scene["datablocks"].append({"kind": "GeometryNodeTree", "name": "G", "lists": {"nodes": calls}})
    load(either, file)
    assert "deep-nesting" in either.losses
    assert len(bpy.data.node_groups) == 61


def test_true_parents_that_are_too_deep(g4mf, monkeypatch):
    monkeypatch.setattr(installed("blender.objects.excess"), "MAX_NODE_DEPTH", 8)
    for index in range(12):
        add(str(index)).show_name = True  # An object with no settings would have no state.
    file, scene = exported(g4mf)
    datablocks = scene.setdefault("datablocks", [])
    for parent, child in pairwise(object_state(file.node(str(index))) for index in range(12)):
        parent["id"] = len(datablocks)
        datablocks.append({"kind": "Object"})
        child["parent"] = {"id": parent["id"]}
    load(g4mf, file)
    assert len(g4mf.losses["deep-nesting"]) == 11
    assert not any(obj.parent for obj in bpy.data.objects)


def test_a_hierarchy_too_deep_for_the_gltf_add_on_gets_a_clear_message(gltf):
    objects = [add(str(index)) for index in range(1200)]
    file = gltf.export(name="scene.gltf")
    for parent, child in pairwise(objects):
        child.parent = parent
    with pytest.raises(RuntimeError, match="nested too deeply"):
        gltf.export()
    for index, item in enumerate(file.json["nodes"][:-1]):
        item["children"] = [index + 1]
    file.json["scenes"][0]["nodes"] = [0]
    file.path.write_text(json.dumps(file.json))
    refused(file.path, "its objects, bones or node groups are nested too deeply")


def test_the_header_of_each_format_that_blender_writes(tmp_path):
    decoded_bytes = installed("storage.image_headers").decoded_bytes
    formats = [
        "BMP",
        "IRIS",
        "PNG",
        "JPEG",
        "JPEG2000",
        "TARGA",
        "TARGA_RAW",
        "CINEON",
        "DPX",
        "OPEN_EXR",
        "HDR",
        "TIFF",
        "WEBP",
    ]
    for file_format in [*formats, *(["AVIF"] if bpy.app.version >= (5, 2) else [])]:
        _, data = image_file(tmp_path, file_format, (400, 240))
        assert decoded_bytes(data) in (400 * 240 * 4, 400 * 240 * 16), file_format
        for length in range(min(len(data), 900)):
            assert decoded_bytes(data[:length]) != 0


def test_stored_images_share_one_allowance(either, tmp_path, monkeypatch):
    monkeypatch.setattr(installed("storage.image_headers"), "FREE_IMAGE_BYTES", 2**24)
    obj = cube()
    for _ in range(3):
        texture = bpy.data.textures.new("Bumps", "IMAGE")
        texture.image, jpeg = image_file(tmp_path, "JPEG")
        modify(obj, "DISPLACE", texture=texture)
    file, scene = exported(either)
    images = [record for record in scene["datablocks"] if record.get("kind") == "Image"]
    for record, side in zip(images, (15000, 2000, 2000), strict=True):
        record["data"] = base64.b64encode(claiming(jpeg, side)).decode()
    load(either, file)
    assert either.losses["oversized-images"] == [("Bumps", ""), ("Bumps.002", "")]
    assert [image.size[:] for image in bpy.data.images if image.source == "FILE"] == [(2000, 2000)]


def test_the_image_of_a_g4mf_material(g4mf, tmp_path):
    material = bpy.data.materials.new("Paint")
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image, jpeg = image_file(tmp_path, "JPEG")
    texture.image.pack(data=jpeg, data_len=len(jpeg))
    texture.image.source = "FILE"
    tree.links.new(texture.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    cube().data.materials.append(material)
    file = g4mf.export(name="out/scene.g4tf", export_format="G4TF_SEPARATE")
    (buffer,) = file.path.parent.glob("*.bin")
    buffer.write_bytes(buffer.read_bytes().replace(jpeg, claiming(jpeg, 15000)))
    g4mf.load(file.path)
    assert g4mf.losses["oversized-images"] == [("Bumps", "")]
    assert "Bumps" not in bpy.data.images


def test_a_lattice_gets_no_more_points_than_the_file_holds(either):
    modify(cube(), "LATTICE", object=add("Lattice", bpy.data.lattices.new("Lattice")))
    file, scene = exported(either)
    entry(scene, "Lattice")["settings"] |= {"points_u": 64, "points_v": 64, "points_w": 64}
    load(either, file)
    assert not bpy.data.lattices
    assert [name for name, _ in either.losses["damaged-cages"]] == ["Lattice"]


def test_a_curve_with_raised_resolutions(either, monkeypatch):
    trial = installed("blender.objects.trial")
    monkeypatch.setattr(trial, "LIMITS", trial.Limits(memory_bytes=2**28))
    bpy.ops.curve.primitive_bezier_circle_add()
    profile = bpy.context.object
    bpy.ops.curve.primitive_bezier_circle_add()
    tube = bpy.context.object
    tube.name, tube.data.bevel_mode, tube.data.bevel_object = "Tube", "OBJECT", profile
    modify(cube(), "CURVE", object=tube)
    file, scene = exported(either)
    for record in scene["datablocks"]:
        for spline in record.get("lists", {}).get("splines", ()):
            spline["settings"]["resolution_u"] = 1024
    load(either, file)
    assert either.losses["runaway-modifiers"] == [("Tube", "it takes too much memory")]
