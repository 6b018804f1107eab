"""Geometry Nodes come back: groups, zones, inputs, and the groups that ship with Blender."""

import random
from contextlib import suppress
from pathlib import Path

import bpy
import pytest
from support.command import run
from support.other_blenders import other_pythons
from support.stacks import (
    apply_and_keep,
    assert_evaluated,
    cube,
    described,
    evaluated,
    group,
    modify,
    node,
    repeated,
    set_input,
    with_nodes,
    zone,
)

_OF_NODES = {
    "inputs",
    "outputs",
    "internal_links",
    "dimensions",
    "height",
    "panel_states",
    "parent",
    "paired_output",
    "enum_definition",
}
_OF_NODES |= {
    "width",
    "socket_idname",
    "location",
    "auto_remove",
    "identifier",
    "location_absolute",
    "texture_mapping",
    "color_mapping",
    "textbox_state",
    "color",
}
_OF_ITEMS = {"bl_socket_idname", "parent", "identifier", "interface_items", "persistent_uid"}


def describe_group(tree):
    def end(socket):
        used = [
            item
            for item in (socket.node.outputs if socket.is_output else socket.node.inputs)
            if not item.is_unavailable
        ]
        return socket.node.name, used.index(socket)

    def values(item):
        return [
            described(getattr(s, "default_value", None))
            for s in item.inputs
            if not (s.is_unavailable or s.is_linked)
        ]

    links = [
        item for item in tree.links if not (item.from_socket.is_unavailable or item.to_socket.is_unavailable)
    ]
    return (
        [(described(item, _OF_ITEMS), item.parent.name) for item in tree.interface.items_tree],
        {
            item.name: (described(item, _OF_NODES), values(item), item.parent and item.parent.name)
            for item in tree.nodes
        },
        [
            (end(item.to_socket), end(item.from_socket), item.is_muted)
            for item in sorted(links, key=lambda item: (end(item.to_socket), item.multi_input_sort_id))
        ],
    )


def describe_groups():
    return {item.name: describe_group(item) for item in bpy.data.node_groups if item.type == "GEOMETRY"}


def assert_groups(expected):
    found = describe_groups()
    assert found.keys() == expected.keys()
    for name, (interface, nodes, links) in expected.items():
        assert found[name][0] == interface
        for key, item in nodes.items():
            settings, *others = found[name][1][key]
            assert settings == item[0]
            assert others == list(item[1:])
        assert found[name][2] == links


def test_every_node_returns_or_is_named(g4mf):
    tree, _, _ = group()
    for name in dir(bpy.types):
        if name.startswith(("GeometryNode", "FunctionNode", "ShaderNode", "Node")):
            try:
                tree.nodes.new(name)
            except RuntimeError:
                continue
    assert len(tree.nodes) > 200
    chance = random.Random(1)
    for item in tree.nodes:
        for prop in item.bl_rna.properties:
            if prop.type == "ENUM" and not (
                prop.is_readonly or prop.is_enum_flag or prop.identifier.startswith("bl_")
            ):
                with suppress(TypeError, IndexError):  # Blender lists choices that other settings rule out.
                    setattr(item, prop.identifier, chance.choice(prop.enum_items[:]).identifier)
    modifier = modify(cube(), "NODES", node_group=tree)
    readers = [
        item
        for item in tree.nodes
        if item.bl_idname.startswith(
            ("GeometryNodeImport", "GeometryNodeClosureInput", "GeometryNodeClosureOutput")
        )
    ]
    path = g4mf.export().path
    named = [("Cube", "Nodes: any data in Bake"), *sorted(("Group", item.name) for item in readers)]
    assert g4mf.losses["modifier-data"] == named
    for item in readers:
        modifier.node_group.nodes.remove(item)
    before = describe_groups()
    g4mf.load(path)
    assert g4mf.warnings == []
    assert_groups(before)


def shipped_files():
    assets = Path(bpy.utils.system_resource("DATAFILES", path="assets"))
    return [
        path
        for path in sorted(assets.glob("*nodes/*.blend"))
        if not path.name.startswith(("compositing", "shading"))
    ]


def hair(tree, start):
    return node(tree, "MeshToCurve", start)


@pytest.mark.parametrize("path", shipped_files(), ids=lambda path: path.stem)
def test_groups_that_ship_with_blender(g4mf, path):
    with bpy.data.libraries.load(str(path)) as (source, target):
        target.node_groups = source.node_groups
    names = []
    for tree in [item for item in bpy.data.node_groups if item.type == "GEOMETRY"]:
        obj = cube(tree.name)
        if "hair" in path.name:  # They work on curves, which the last modifier makes into a mesh again.
            with_nodes(obj, hair, "To Curves")
        modify(obj, "NODES", node_group=tree)
        if "hair" in path.name:
            with_nodes(obj, lambda tree, start: node(tree, "CurveToMesh", start), "To Mesh")
        names.append(obj.name)
    before, shapes = describe_groups(), {name: evaluated(name) for name in names}
    g4mf.round_trip()
    assert_groups(before)
    assert "runaway-modifiers" not in g4mf.losses
    for name, shape in shapes.items():
        assert_evaluated(name, shape)
    assert "refused-settings" not in g4mf.losses


def test_smooth_by_angle_is_reused_as_blender_made_it(either):
    for path in shipped_files():
        with bpy.data.libraries.load(str(path)) as (source, target):
            target.node_groups = [item for item in source.node_groups if item == "Smooth by Angle"]
    modify(cube(), "NODES", node_group=bpy.data.node_groups["Smooth by Angle"])
    groups = bpy.data.node_groups.keys()
    either.run(getattr(bpy.ops.import_scene, either.importer), filepath=str(either.export().path))
    assert (len(bpy.data.objects["Cube.001"].modifiers), bpy.data.node_groups.keys()) == (1, groups)


def scatter(tree, start):
    rock = node(tree, "ObjectInfo", bpy.data.objects.get("Rock") or cube("Rock", size=0.2))
    painted = node(tree, "SetMaterial", node(tree, "MeshCone"), Material=bpy.data.materials.new("Moss"))
    copies = [
        node(tree, "InstanceOnPoints", start, Instance=item) for item in (rock.outputs["Geometry"], painted)
    ]
    join = node(tree, "JoinGeometry", start)
    for item in copies:
        tree.links.new(item.outputs[0], join.inputs[0])
    return join


@pytest.mark.parametrize("is_applied", [False, True])
def test_instances_are_made_again_and_not_doubled(either, is_applied):
    with_nodes(cube(), scatter)
    shape = evaluated("Cube")
    either.round_trip(**apply_and_keep(either) if is_applied else {})
    assert (sorted(bpy.data.objects.keys()), sorted(bpy.data.meshes.keys())) == (["Cube", "Rock"],) * 2
    assert_evaluated("Cube", shape)
    assert bpy.data.node_groups["Group"].nodes["Set Material"].inputs["Material"].default_value.name == "Moss"
    assert either.warnings == []


def test_zones_nesting_frames_and_inputs(either):
    inner, start, end = group("Inner")
    inner.interface.remove(inner.interface.new_socket("Gone", socket_type="NodeSocketFloat"))
    panel = inner.interface.new_panel("Panel")
    inner.interface.new_socket("Step", socket_type="NodeSocketVector", parent=panel).subtype = "TRANSLATION"
    inner.links.new(node(inner, "SetPosition", start, Offset=start.outputs["Step"]).outputs[0], end.inputs[0])

    def build(tree, start):
        def step(geometry):
            call = node(tree, "Group")
            call.node_tree, call.parent = inner, node(tree, "NodeFrame")
            tree.links.new(geometry, call.inputs[0])
            tree.links.new(start.outputs["Step"], call.inputs["Step"])
            return call

        for name, kind in (("Step", "Vector"), ("Shape", "Menu"), ("Target", "Object"), ("Name", "String")):
            tree.interface.new_socket(name, socket_type=f"NodeSocket{kind}")
        first, last = zone(tree, "ForeachGeometryElement")
        tree.links.new(start.outputs[0], first.inputs[0])
        tree.links.new(node(tree, "MeshCircle", Vertices=3).outputs[0], last.inputs["Geometry"])
        menu = node(tree, "MenuSwitch", start.outputs["Shape"])
        menu.enum_items.remove(menu.enum_items[0])
        menu.enum_items.new("Moved")
        tree.links.new(repeated(tree, start, 3, step).outputs[0], menu.inputs["Moved"])
        join = node(tree, "JoinGeometry", menu)
        for item in (last.outputs[-2], node(tree, "ObjectInfo", start.outputs["Target"]).outputs["Geometry"]):
            tree.links.new(item, join.inputs[0])
        return join

    target = cube("Target", size=0.5)
    modifier = with_nodes(cube(), build)
    for name, value in (("Step", (0.0, 0.25, 0.5)), ("Shape", "Moved"), ("Target", target), ("Name", "é")):
        set_input(modifier, name, value)
    before, shape = describe_groups(), evaluated("Cube")
    assert len(shape[0]) == 8 + 8 * 3 + 8
    either.round_trip()
    assert either.warnings == []
    assert_groups(before)
    assert_evaluated("Cube", shape)


def subdivided(tree, start):
    return node(tree, "SubdivideMesh", start, Level=2)


def test_an_equal_group_is_reused_and_a_changed_one_is_not(either):
    tree = with_nodes(cube(), subdivided).node_group
    path, importer = either.export().path, getattr(bpy.ops.import_scene, either.importer)
    importer(filepath=str(path))
    assert bpy.data.objects["Cube.001"].modifiers[0].node_group == tree
    tree.nodes["Subdivide Mesh"].inputs["Level"].default_value = 1
    importer(filepath=str(path))
    assert bpy.data.node_groups.keys() == ["Group", "Group.001"]
    assert len(evaluated("Cube.002")[1]) == 96


@pytest.mark.parametrize("kind", ["GeometryNodeFromTheFuture", "GeometryNodeImportOBJ", "Object"])
def test_a_node_that_cannot_be_made_leaves_the_finished_shape(either, kind):
    with_nodes(cube(), subdivided)
    shape = evaluated("Cube")
    path = either.export(
        name="scene.gltf" if "gltf" in either.importer else "scene.g4tf", **apply_and_keep(either)
    ).path
    path.write_text(path.read_text().replace("GeometryNodeSubdivideMesh", kind))
    either.load(path)
    assert either.losses["missing-nodes"] == [("Group", kind)]
    assert_evaluated("Cube", shape)


def test_drivers_are_named_and_never_return(either):
    tree = with_nodes(cube(), subdivided).node_group
    tree.nodes["Subdivide Mesh"].inputs["Level"].driver_add("default_value").driver.expression = "2"
    either.round_trip()
    assert [item.name for item in either.losses["drivers"]] == ["Group"]
    assert bpy.data.node_groups["Group"].animation_data is None


@pytest.mark.parametrize("python", other_pythons())
def test_a_stack_comes_back_through_another_release(either, tmp_path, python):
    def build(tree, start):
        curves = node(tree, "ResampleCurve", node(tree, "MeshToCurve", start), Count=4)
        # Blender 4 has the Count input only in one mode, and Blender 5 has that mode as an input.
        curves = node(tree, "FilletCurve", curves, Radius=0.1)
        if hasattr(curves, "mode"):
            curves.mode = "POLY"
        else:
            curves.inputs["Mode"].default_value = "Poly"
        count = node(tree, "FunctionNodeInputInt")
        count.integer = 3
        tree.links.new(count.outputs[0], curves.inputs["Count"])
        return node(tree, "SetShadeSmooth", node(tree, "CurveToMesh", curves))

    modify(obj := cube(), "BEVEL")
    with_nodes(obj, build)
    shape, path = evaluated("Cube"), either.export(**apply_and_keep(either)).path
    again = tmp_path / "again" / path.name
    assert run("convert", path, again, start=[python, "-m", "polykeep"]).code == 0
    either.load(again)
    assert len(bpy.data.objects["Cube"].modifiers) == 2
    assert_evaluated("Cube", shape)
