"""What is inside an instance is treated as any other object."""

import bpy
import pytest
from support.random_scenes import scatter_cubes
from support.results import SAMPLED
from support.scenes import add_armature, add_cube, add_outline, link, new_collection, skin
from support.world import assert_drawn, assert_same_points, drawn, viewed

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def place(*objects, name="Placed"):
    """Moves the objects into a collection that only a new empty shows."""
    asset, instancer = new_collection("Asset"), link(name, None)
    for obj in objects:
        bpy.context.scene.collection.objects.unlink(obj)
        asset.objects.link(obj)
    instancer.instance_type, instancer.instance_collection, instancer.location = (
        "COLLECTION",
        asset,
        (5, 0, 0),
    )
    return instancer


@pytest.mark.parametrize(("kind", "applied"), [("SUBSURF", False), ("SUBSURF", True), ("ARRAY", True)])
def test_modifiers_of_members(either, kind, applied):
    cube = add_cube()
    cube.modifiers.new("Modifier", kind)
    place(cube)
    shapes = drawn()
    either.round_trip(**{either.apply_option: applied})
    assert_drawn(shapes)
    assert len(bpy.data.objects["Cube"].modifiers) == (not applied)


def test_scatter_among_the_members(either):
    scatter_cubes(square := add_outline(SQUARE))
    place(square)
    shapes = drawn()
    either.round_trip(**{either.apply_option: True})
    assert_drawn(shapes)
    assert sorted(len(obj.data.vertices) for obj in bpy.data.objects if obj.data) == [4, 8, 8, 8, 8]


def test_scatter_among_the_members_returns_live_if_not_applied(either):
    scatter_cubes(square := add_outline(SQUARE))
    place(square)
    shapes = drawn()
    either.round_trip()
    assert_drawn(shapes)
    (emitter,) = (obj for obj in bpy.data.objects if obj.data)
    assert (len(emitter.data.vertices), [item.type for item in emitter.modifiers]) == (4, ["NODES"])


@pytest.mark.parametrize("keeps_input", [True, False])
def test_applied_scatter(either, keeps_input):
    scatter_cubes(add_outline(SQUARE), keeps_input)
    shapes = drawn()
    either.round_trip(**{either.apply_option: True})
    assert_drawn(shapes)
    assert either.warnings == [
        "The instances on these objects were exported as separate objects with shared meshes: Mesh"
    ]


def test_rigs_empties_materials_and_hiding_in_nested_instances(either):
    rig, body, ghost, marker = add_armature(), add_cube("Body"), add_cube("Ghost"), link("Marker", None)
    skin(body, rig)
    rig.pose.bones[1].rotation_quaternion, ghost.hide_viewport = (0.8, 0.6, 0, 0), True
    body.data.materials.append(None)
    body.material_slots[0].link, body.material_slots[0].material = "OBJECT", bpy.data.materials.new("Own")
    place(place(rig, body, ghost, marker, name="Inner")).instance_collection.instance_offset = (0, 1, 0)
    shapes = drawn()
    either.round_trip()
    assert_drawn(shapes)
    objects = bpy.data.objects
    assert [objects[name].parent.name for name in ("Body", "Marker", "Inner")] == ["Rig", "Inner", "Placed"]
    assert (objects["Body"].modifiers[0].object, objects["Body"].active_material.name) == (
        objects["Rig"],
        "Own",
    )
    assert (objects["Ghost"].hide_viewport, tuple(objects["Placed"].location)) == (True, (5, 0, 0))


def test_an_object_keeps_its_name_from_its_copies(either):
    cube = add_cube()
    place(cube, name="A")
    bpy.context.scene.collection.objects.link(cube)
    either.round_trip()
    assert (bpy.data.objects["Cube"].parent, bpy.data.objects["Cube.001"].parent.name) == (None, "A")


@pytest.mark.parametrize("option", ["export_hierarchy_full_collections", "export_hierarchy_flatten_objs"])
def test_visible_instance_under_the_stock_hierarchies(gltf, option):
    add_cube("Child").parent = place(add_cube())
    shapes = drawn()
    assert_same_points(viewed(gltf.round_trip(use_visible=True, **{option: True})), shapes)
    assert_drawn(shapes)


def test_animation_of_members_and_children(gltf):
    member, child = add_cube("Member"), add_cube("Child")
    child.parent = place(member)
    child.parent.instance_collection.instance_offset = (0, 2, 0)
    for obj in (member, child):
        for frame in (1, 9):
            obj.location.z = frame
            obj.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_set(9)
    shapes = drawn()
    gltf.round_trip(export_animation_mode="ACTIVE_ACTIONS")
    bpy.context.scene.frame_set(9)
    assert_drawn(shapes)


def test_viewers_get_the_copies_on_vertices_and_not_their_source(gltf):
    square, cube = add_outline(SQUARE), add_cube()
    cube.parent, cube.location, square.instance_type, square.show_instancer_for_render = (
        square,
        (0, 0, 9),
        "VERTS",
        False,
    )
    shapes = drawn()
    assert len(viewed(gltf.round_trip())) == 4
    assert_drawn(shapes)
    assert bpy.data.objects["Cube"].hide_render and bpy.data.objects["Mesh"].hide_render


def test_gpu_instances_beside_an_animated_object(gltf):
    holder, mesh = link("Holder", None), add_cube("A").data
    for number, obj in enumerate([bpy.data.objects["A"], link("B", mesh), link("C", mesh), add_cube("Z")]):
        obj.parent, obj.location.x = holder if obj.name != "Z" else None, 3 * number
    for obj in (bpy.data.objects["C"], bpy.data.objects["Z"]):
        for frame in (1, 9):
            obj.location.z = frame
            obj.keyframe_insert("location", frame=frame)
    bpy.context.scene.frame_set(9)
    shapes = drawn()
    file = gltf.round_trip(export_gpu_instances=True, export_animation_mode="ACTIVE_ACTIONS")
    bpy.context.scene.frame_set(9)
    assert_drawn(shapes)
    assert sorted(node["name"] for node in file.json["nodes"]) == ["C", "Holder", "Z"]
    assert (bpy.data.objects.keys(), gltf.losses.keys()) == (["A", "B", "C", "Holder", "Z"], SAMPLED)
