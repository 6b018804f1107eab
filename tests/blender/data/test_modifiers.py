"""Every modifier that Blender lists comes back with its settings and its result, or is named."""

import random

import bpy
import numpy as np
import pytest
from support.snapshot import datablocks
from support.stacks import (
    add,
    apply_and_keep,
    assert_evaluated,
    cube,
    described,
    evaluated,
    modify,
    node,
    with_nodes,
)
from support.states import object_state

TYPES = [item.identifier for item in bpy.types.Modifier.bl_rna.properties["type"].enum_items]
NAMED = {
    "MESH_CACHE",
    "MESH_SEQUENCE_CACHE",
    "CLOTH",
    "SOFT_BODY",
    "FLUID",
    "DYNAMIC_PAINT",
    "PARTICLE_SYSTEM",
}


def empty(name="Empty"):
    obj = add(name, location=(0.3, 0.2, 1.1))
    obj.rotation_euler = (0.1, 0.2, 0.3)
    return obj


def other():
    return cube("Other", location=(0.7, 0.6, 0.5))


def curve():
    bpy.ops.curve.primitive_bezier_curve_add(location=(0, 1, 0))
    obj = bpy.context.object
    obj.data.splines[0].bezier_points[1].tilt = 0.4
    return obj


def lattice():
    obj = add("Lattice", bpy.data.lattices.new("Lattice"))
    obj.scale, obj.data.points_u = (3, 3, 3), 3
    obj.data.points[1].co_deform.z += 0.4
    return obj


def rig():
    bpy.ops.object.armature_add()
    bpy.context.object.data.collections.remove(bpy.context.object.data.collections[0])
    bpy.context.object.pose.bones[0].location.x = 0.5
    return bpy.context.object


def texture():
    made = bpy.data.textures.new("Clouds", "CLOUDS")
    made.noise_scale, made.use_color_ramp = 0.7, True
    made.color_ramp.elements.new(0.3).color = (0.9, 0.1, 0.2, 1)
    return made


def bend(mapping):
    mapping.curves[0].points.new(0.3, 0.8).handle_type = "VECTOR"
    mapping.update()


def bevel(modifier):
    modifier.profile_type, modifier.segments = "CUSTOM", 6
    modifier.custom_profile.preset = "STEPS"
    modifier.custom_profile.update()


def hook(modifier):
    modifier.object, modifier.falloff_type, modifier.falloff_radius = empty(), "CURVE", 3
    modifier.vertex_indices_set([0, 3, 5])
    bend(modifier.falloff_curve)
    modifier.matrix_inverse = [(1, 0, 0, 0), (0, 0, 1, 0), (0, -1, 0, 0), (0.1, 0.2, 0.3, 1)]


def skin(modifier):
    modifier.id_data.data.skin_vertices[0].data[2].radius = (0.1, 0.4)


def project(modifier):
    modifier.projector_count, modifier.uv_layer = 2, "UVMap"
    modifier.projectors[1].object = empty()


def weight_edit(modifier):
    modifier.vertex_group, modifier.falloff_type, modifier.mask_texture = "Bone", "CURVE", texture()
    bend(modifier.map_curve)


def warp(modifier):
    modifier.object_from, modifier.object_to, modifier.falloff_radius = add("From"), empty(), 4
    modifier.falloff_type = "CURVE"
    bend(modifier.falloff_curve)


# For each type, its settings, where a function makes a datablock; or else a function that sets it up.
SET_UPS = {
    "ARMATURE": {"object": rig},
    "ARRAY": {"count": 3, "use_object_offset": True, "offset_object": empty, "end_cap": other},
    "BEVEL": bevel,
    "BOOLEAN": {"object": other},
    "BUILD": {"frame_start": -50, "use_random_order": True, "seed": 4},
    "CAST": {"object": empty, "factor": 0.8},
    "CURVE": {"object": curve, "deform_axis": "POS_Y"},
    "DATA_TRANSFER": {
        "object": other,
        "use_loop_data": True,
        "data_types_loops": {"UV"},
        "layers_uv_select_src": "UVMap",
    },
    "DECIMATE": {"ratio": 0.6},
    "DISPLACE": {
        "texture": texture,
        "texture_coords": "OBJECT",
        "texture_coords_object": empty,
        "vertex_group": "Bone",
    },
    "HOOK": hook,
    "LATTICE": {"object": lattice},
    "MASK": {"vertex_group": "Bone", "threshold": 0.2},
    "MESH_DEFORM": {"object": other},
    "MIRROR": {"mirror_object": empty, "use_axis": (True, False, True)},
    "NORMAL_EDIT": {"target": empty},
    "OCEAN": {"viewport_resolution": 3, "time": 2.5},
    "PARTICLE_INSTANCE": {"object": other},
    "REMESH": {"voxel_size": 0.4},
    "SCREW": {"object": empty, "steps": 5},
    "SHRINKWRAP": {"target": other, "offset": 0.1},
    "SIMPLE_DEFORM": {"origin": empty, "limits": (0.6, 0.9)},
    "SKIN": skin,
    "SURFACE_DEFORM": {"target": other},
    "UV_PROJECT": project,
    "UV_WARP": {"object_from": empty, "object_to": other, "uv_layer": "UVMap"},
    "VERTEX_WEIGHT_EDIT": weight_edit,
    "VERTEX_WEIGHT_PROXIMITY": {"target": other, "vertex_group": "Bone"},
    "WARP": warp,
    "WAVE": {"start_position_object": empty, "time_offset": -9, "texture": texture},
}
_AS_THEY_ARE = """COLLISION CORRECTIVE_SMOOTH EDGE_SPLIT EXPLODE LAPLACIANDEFORM LAPLACIANSMOOTH MULTIRES
NODES SMOOTH SOLIDIFY SUBSURF SURFACE TRIANGULATE VERTEX_WEIGHT_MIX VOLUME_TO_MESH WEIGHTED_NORMAL WELD
WIREFRAME"""
SET_UPS |= {kind: {} for kind in _AS_THEY_ARE.split()}


def subject():
    obj = cube()
    obj.data.vertices[7].co = (1.2, 0.9, 1.4)
    weights = obj.vertex_groups.new(name="Bone")
    for index in range(8):
        weights.add([index], (index + 1) / 8, "REPLACE")
    return obj


def set_up(obj, kind):
    modifier, set_up = obj.modifiers.new("Tested", kind), SET_UPS[kind]
    if callable(set_up):
        set_up(modifier)
    for name, value in () if callable(set_up) else set_up.items():
        setattr(modifier, name, value() if callable(value) else value)
    return modifier


def test_every_type_is_handled_or_named():
    obj = cube()
    for_meshes = set()
    for kind in TYPES:
        try:
            for_meshes |= {kind} if obj.modifiers.new("", kind) else set()
        except (TypeError, RuntimeError):
            continue
    assert for_meshes == SET_UPS.keys() | NAMED


@pytest.mark.parametrize("is_applied", [False, True], ids=["cage", "applied"])
@pytest.mark.parametrize("kind", SET_UPS)
def test_settings_and_result_return(either, kind, is_applied):
    before = described(set_up(subject(), kind))
    shape, blocks = evaluated("Cube"), datablocks()
    file = either.export(**apply_and_keep(either) if is_applied else {})
    assert datablocks() == blocks
    assert_evaluated("Cube", shape)
    lost = set(either.losses)
    either.load(file.path)
    assert [described(item) for item in bpy.data.objects["Cube"].modifiers] == [before]
    assert len(bpy.data.objects["Cube"].data.vertices) == 8
    assert_evaluated("Cube", shape)
    assert lost | either.losses.keys() <= {"physics"}


@pytest.mark.parametrize("kind", SET_UPS)
def test_any_value_of_any_setting_returns(g4mf, kind):
    modifier, chance = set_up(subject(), kind), random.Random(kind)
    modifier.show_viewport = modifier.show_render = False
    for prop in modifier.bl_rna.properties:
        if (
            prop.is_readonly
            or prop.identifier in ("show_viewport", "show_render")
            or getattr(prop, "is_array", False)
        ):
            continue
        try:
            if prop.type in ("FLOAT", "INT"):
                setattr(
                    modifier,
                    prop.identifier,
                    chance.uniform(0, 2) if prop.type == "FLOAT" else chance.randint(1, 4),
                )
            elif prop.type == "BOOLEAN":
                setattr(modifier, prop.identifier, not getattr(modifier, prop.identifier))
            elif prop.type == "ENUM" and prop.enum_items:
                choice = chance.choice(prop.enum_items[:]).identifier
                setattr(modifier, prop.identifier, {choice} if prop.is_enum_flag else choice)
        except TypeError:  # Blender lists choices that the other settings rule out.
            continue
    before = described(modifier)
    g4mf.round_trip()
    assert described(bpy.data.objects["Cube"].modifiers[0]) == before
    assert g4mf.losses.keys() <= {"physics"}


@pytest.mark.parametrize("kind", sorted(NAMED))
def test_simulations_and_caches_are_named(either, kind):
    name = modify(cube(), kind).name
    either.round_trip()
    assert ("Cube", name) in either.losses["modifiers"]
    assert not bpy.data.objects["Cube"].modifiers


def test_the_order_returns(either):
    obj = subject()
    for kind in ("MIRROR", "ARMATURE", "BEVEL", "SUBSURF", "DISPLACE"):
        set_up(obj, kind)
    obj.modifiers[2].show_viewport = False
    before, shape = [described(item) for item in obj.modifiers], evaluated("Cube")
    either.round_trip(**apply_and_keep(either))
    assert [described(item) for item in bpy.data.objects["Cube"].modifiers] == before
    assert_evaluated("Cube", shape)


def test_multires_levels_are_named_and_the_shape_stays(either):
    obj = cube()
    bpy.ops.object.multires_subdivide(modifier=modify(obj, "MULTIRES").name)
    shape = evaluated("Cube")
    either.round_trip(**apply_and_keep(either))
    assert either.losses["modifier-data"] == [("Cube", "Multires: levels")]
    assert either.losses["finished-meshes"] == [("Cube", "")]
    assert_evaluated("Cube", shape)


def test_bound_data_is_named(either):
    target, obj = other(), cube()
    bpy.ops.object.surfacedeform_bind(modifier=modify(obj, "SURFACE_DEFORM", target=target).name)
    either.round_trip()
    assert either.losses["modifier-data"] == [("Cube", "Surface_Deform: binding")]


@pytest.mark.parametrize("is_float", [False, True])
def test_an_image_displaces_by_as_much(either, is_float):
    image = bpy.data.images.new("Heights", 8, 8, float_buffer=is_float, is_data=True)
    image.pixels = np.random.default_rng(1).random(8 * 8 * 4).tolist()
    heights = bpy.data.textures.new("Heights", "IMAGE")
    heights.image = image
    modify(cube(), "DISPLACE", texture=heights, texture_coords="UV")
    shape = evaluated("Cube")
    either.round_trip()
    assert_evaluated("Cube", shape)
    assert bpy.data.images["Heights"].packed_file


@pytest.mark.parametrize("kind", ["BOOLEAN", "CURVE", "LATTICE", "MIRROR", "ARMATURE"])
@pytest.mark.parametrize("place", ["unselected", "hidden", "in no scene"])
def test_helpers_come_along(either, kind, place):
    obj = subject()
    modifier = set_up(obj, kind)
    helper = modifier.mirror_object if kind == "MIRROR" else modifier.object
    name, helper_type = helper.name, helper.type
    helper.hide_viewport = place == "hidden"
    if place == "in no scene":
        helper.users_collection[0].objects.unlink(helper)
    for item in bpy.context.scene.objects:
        item.select_set(item == obj)
    shape = evaluated("Cube")
    either.round_trip(use_selection=True)
    helper = bpy.data.objects[name]
    assert (helper.type, helper.hide_viewport, helper.visible_get()) == (
        helper_type,
        place == "hidden",
        place == "unselected",
    )
    assert_evaluated("Cube", shape)
    assert either.warnings == []


@pytest.mark.parametrize("restore_collections", [False, True])
def test_a_collection_of_cutters(either, restore_collections):
    cutters, inner = bpy.data.collections.new("Cutters"), bpy.data.collections.new("Inner")
    bpy.context.scene.collection.children.link(cutters)
    cutters.children.link(inner)
    for name, collection, x in (("Z", cutters, 1), ("A", cutters, -1), ("M", inner, 0)):
        cutter = cube(name, size=0.6, location=(x, 1, 1))
        cutter.users_collection[0].objects.unlink(cutter)
        collection.objects.link(cutter)
    cutters.hide_viewport = True
    modify(cube(), "BOOLEAN", operand_type="COLLECTION", collection=cutters)
    shape = evaluated("Cube")
    either.load(either.export(**apply_and_keep(either)).path, restore_collections=restore_collections)
    assert_evaluated("Cube", shape)
    assert [item.name for item in bpy.context.visible_objects] == ["Cube"]
    assert sorted(bpy.data.collections.keys()) == ["Cutters", "Inner"]


def test_curves_and_text_with_stacks_stay_editable(either):
    bpy.ops.curve.primitive_nurbs_circle_add(radius=0.1)
    profile, path = bpy.context.object, curve()
    path.name, path.data.bevel_mode, path.data.bevel_object = "Path", "OBJECT", profile
    path.data.materials.append(bpy.data.materials.new("Rope"))
    modify(path, "ARRAY")
    rider = cube("Rider")
    rider.parent = path
    text = add("Text", bpy.data.curves.new("Text", "FONT"))
    text.data.body, text.data.extrude = "Ab", 0.1
    with_nodes(text, lambda tree, start: node(tree, "RealizeInstances", start))
    shapes = {name: evaluated(name) for name in ("Path", "Text", "Rider")}
    either.round_trip(**apply_and_keep(either))
    objects = bpy.data.objects
    assert [item.type for item in (objects["Path"], objects["Path"].data.bevel_object, objects["Text"])] == [
        "CURVE",
        "CURVE",
        "FONT",
    ]
    assert (objects["Text"].data.body, objects["Path"].data.materials[0].name) == ("Ab", "Rope")
    for name, shape in shapes.items():
        assert_evaluated(name, shape)


def test_a_name_that_is_too_long_is_refused_and_not_cut(g4mf):
    modify(cube(), "DISPLACE")
    file = g4mf.export()
    object_state(file.node("Cube"))["modifiers"][0]["settings"]["vertex_group"] = "é" * 200
    file.save()
    g4mf.load(file.path)
    assert g4mf.losses["refused-settings"] == [("Cube", "Displace: vertex_group")]
    assert bpy.data.objects["Cube"].modifiers[0].vertex_group == ""
