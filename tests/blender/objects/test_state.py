"""Collections, custom properties and settings return."""

import bpy
import pytest
from support.scenes import add_armature, add_cube, add_materials, link, new_collection, node_material


def holders():
    data = bpy.data
    rig = data.objects["Rig"]
    return [
        *(data.objects["Cube"], data.meshes["Cube"], data.materials["Paint"], data.collections["Shelf"]),
        *(rig.data, rig.data.bones[0], rig.pose.bones[0], data.objects["Eye"].data, bpy.context.scene),
    ]


def add_one_of_each():
    cube = add_cube()
    add_materials(cube.data, "Paint")
    add_armature()
    link("Eye", bpy.data.cameras.new("Lens"))
    new_collection("Shelf", bpy.context.scene.collection).objects.link(cube)


def test_custom_properties(either):
    add_one_of_each()
    values = {"id": 7, "mass": 2.0, "on": True, "note": "größe", "size": [1.5, 2.0], "more": {"deep": [1, 2]}}
    for holder in holders():
        for key, value in values.items():
            holder[key] = value
        holder.id_properties_ui("id").update(min=0, max=9, description="Part")
    either.load(either.export(**either.everything).path, restore_collections=True)
    for holder in holders():
        plain = {key: holder[key] for key in ("id", "mass", "on", "note")}
        found = plain | {"size": list(holder["size"]), "more": holder["more"].to_dict()}
        assert [(item, type(item)) for item in found.values()] == [
            (item, type(item)) for item in values.values()
        ]
    for holder in holders()[:-1]:
        assert (
            holder.id_properties_ui("id").as_dict().items()
            >= {"min": 0, "max": 9, "description": "Part"}.items()
        )
    assert either.warnings == []


def test_gltf_follows_the_stock_option_for_properties(gltf):
    add_cube()["part"] = 7
    gltf.round_trip()
    assert "part" not in bpy.data.objects["Cube"]
    assert gltf.warnings == [
        "1 custom property was not exported, because Custom Properties is off: Cube (part)"
    ]


def test_settings(either):
    add_one_of_each()
    settings = [
        {"display_type": "WIRE", "pass_index": 3, "rotation_mode": "ZXY", "visible_shadow": False},
        {"use_mirror_x": True},
        {"use_backface_culling": True, "pass_index": 2},
        {"color_tag": "COLOR_03"},
        {"display_type": "STICK"},
        {"use_deform": False},
        {"rotation_mode": "XYZ"},
        {"shift_x": 0.25, "lens": 85, "sensor_width": 24, "name": "Lens"},
        {},
    ]
    for holder, own in zip(holders(), settings, strict=True):
        for name, value in own.items():
            setattr(holder, name, value)
    either.load(either.export(**either.everything).path, restore_collections=True)
    assert [
        {name: getattr(holder, name) for name in own} for holder, own in zip(holders(), settings, strict=True)
    ] == settings
    assert bpy.data.objects["Eye"].rotation_mode == "XYZ"


def test_constant_shader_inputs(either):
    material, shader = node_material("Wax")
    add_cube().data.materials.append(material)
    values = {"Subsurface Weight": 0.5, "IOR": 1.25, "Coat Weight": 0.25}
    for name, value in values.items():
        shader.inputs[name].default_value = value
    either.round_trip()
    shader = next(
        item for item in bpy.data.materials["Wax"].node_tree.nodes if item.type == "BSDF_PRINCIPLED"
    )
    assert ({name: shader.inputs[name].default_value for name in values}, either.warnings) == (values, [])


def add_shelves():
    top = new_collection("Top", bpy.context.scene.collection)
    put_away = new_collection("Put away", top)
    new_collection("Unused", top)
    for name, collections in (("Both", [top, put_away]), ("Stored", [put_away])):
        cube = add_cube(name)
        bpy.context.scene.collection.objects.unlink(cube)
        for collection in collections:
            collection.objects.link(cube)
    add_cube("Loose")
    bpy.context.view_layer.layer_collection.children["Top"].children["Put away"].exclude = True


def test_collections(either):
    add_shelves()
    either.load(either.export().path, restore_collections=True)
    top = bpy.context.view_layer.layer_collection.children["Top"]
    assert [
        (layer.name, layer.exclude, sorted(layer.collection.objects.keys())) for layer in (top, *top.children)
    ] == [
        ("Top", False, ["Both"]),
        ("Put away", True, ["Both", "Stored"]),
        ("Unused", False, []),
    ]
    top.children["Put away"].exclude = False
    assert (bpy.context.scene.collection.objects.keys(), len(bpy.context.visible_objects)) == (["Loose"], 3)
    assert (bpy.data.objects["Stored"].hide_render, either.warnings) == (False, [])


def test_scripts_get_no_collections_unless_they_ask(either):
    add_shelves()
    either.round_trip()
    assert (bpy.data.collections.keys(), sorted(obj.name for obj in bpy.context.visible_objects)) == (
        [],
        ["Both", "Loose"],
    )
    assert [name for name, _ in either.losses["unrestored-collections"]] == ["Put away", "Top", "Unused"]


def test_collections_of_several_scenes(gltf):
    for scene, name in ((bpy.context.scene, "Here"), (bpy.data.scenes.new("Second"), "There")):
        cube = add_cube(name)
        bpy.context.scene.collection.objects.unlink(cube)
        new_collection(f"{name} Shelf", scene.collection).objects.link(cube)
    gltf.load(gltf.export().path, restore_collections=True)
    assert {obj.name: obj.users_collection[0].name for obj in bpy.data.objects} == {
        "Here": "Here Shelf",
        "There": "There Shelf",
    }


@pytest.mark.parametrize(
    "record",
    [
        {"settings": {"instance_type": True}},
        {"settings": {"pass_index": "x"}},
        {"properties": {"cycles": {"a": 1}}},
    ],
)
def test_a_file_sets_only_plain_settings(g4mf, record):
    add_cube()
    file = g4mf.export()
    file.node("Cube")["extras"] = {"polykeep": {"extensions": {"record": record}}}
    file.save()
    g4mf.load(file.path)
    cube = bpy.data.objects["Cube"]
    assert (list(g4mf.losses), cube.instance_type, cube.pass_index, "cycles" in cube) == (
        ["refused-settings"],
        "NONE",
        0,
        False,
    )
