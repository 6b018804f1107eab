"""`verify --keep-source` notices any change of the source, without help from the codec."""

import bpy
import pytest
from support.addon import installed
from support.animation import add_driven_nodes, add_tracks, curves_of, drive, key, new_action
from support.scenes import add_armature, add_cube, add_shape_key, link, node_material, skin


def add_scene():
    rig, cube = add_armature(), add_cube()
    skin(cube, rig)
    key(rig.pose.bones[1], "location", {1: (0, 0, 0), 250: (3, 0, 0)})
    curves_of(rig)[0].modifiers.new("CYCLES")
    rig.pose.bones[1].constraints.new("LIMIT_SCALE")
    rig.pose.bones[0]["switch"] = 0.5
    rig.data.collections.new("Arms")
    drive(add_shape_key(cube, "Smile"), "value", target=rig, path='pose.bones["Bone0"]["switch"]')
    add_driven_nodes(cube)
    cube.data.materials.append(node_material("Paint")[0])
    new_action(add_tracks(), "Spare", {1: 0}).use_fake_user = True
    curve = bpy.data.curves.new("Path", "CURVE")
    curve.splines.new("BEZIER")
    link("Path", curve)
    link("Label", bpy.data.curves.new("Label", "FONT"))
    link("Cage", bpy.data.lattices.new("Cage"))
    bpy.data.materials.new("Asset").asset_mark()
    bpy.context.scene.world = bpy.data.worlds.new("Sky")


# Each line changes one thing, in the datablock that it follows.
CHANGES = [
    ("object Rig", "D.objects['Rig'].pose.bones[1].constraints[0].influence = 0.5"),
    ("object Rig", "D.objects['Rig'].pose.bones[0].lock_ik_x = True"),
    ("object Rig", "D.objects['Rig'].pose.bones[0].custom_shape = D.objects['Path']"),
    ("object Rig", "D.objects['Rig'].pose.bones[0]['extra'] = [1, 2]"),
    ("object Rig", "D.objects['Rig'].rotation_mode = 'ZYX'"),
    ("armature Rig", "D.armatures['Rig'].bones[0].bbone_segments = 3"),
    ("armature Rig", "D.armatures['Rig'].collections[0].assign(D.armatures['Rig'].bones[0])"),
    ("action RigAction", "curves_of(D.objects['Rig'])[0].keyframe_points[0].handle_right_type = 'VECTOR'"),
    ("action RigAction", "curves_of(D.objects['Rig'])[0].modifiers[0].cycles_after = 2"),
    ("action Spare", "D.actions.remove(D.actions['Spare'])"),
    ("object Actor", "D.objects['Actor'].animation_data.nla_tracks[2].strips[0].use_reverse = True"),
    ("key Key", "D.shape_keys[0].animation_data.drivers[0].driver.expression = 'var * 1'"),
    ("nodetree Shift", "D.node_groups['Shift'].links.remove(D.node_groups['Shift'].links[1])"),
    ("material Paint", "D.materials['Paint'].node_tree.nodes['Principled BSDF'].inputs[2].default_value = 0"),
    ("material Asset", "D.materials['Asset'].asset_data.description = 'Other'"),
    ("curve Path", "D.curves['Path'].splines[0].bezier_points[0].tilt = 1"),
    ("curve Label", "D.curves['Label'].body = 'Other'"),
    ("lattice Cage", "D.lattices['Cage'].points[0].co_deform.x = 4"),
    ("world Sky", "D.worlds['Sky'].color.r = 1"),
    ("scene Scene", "D.scenes[0].render.resolution_x = 7"),
]


def changed(source):
    return [f"{item['type']} {item['name']}" for item in source.compare_datablocks() if not item["whole"]]


@pytest.mark.parametrize(("datablock", "change"), CHANGES)
def test_each_change_is_noticed_in_its_datablock(datablock, change):
    add_scene()
    source = installed("blender.batch.source").ObservedSource(with_scene=True)
    assert changed(source) == []
    exec(change, {"D": bpy.data, "curves_of": curves_of})
    assert changed(source) == [datablock]


def test_a_difference_at_a_later_frame_is_noticed():
    add_scene()
    source = installed("blender.batch.source").ObservedSource(with_scene=False)
    assert source.compare_frames() == {}
    curves_of(bpy.data.objects["Rig"])[0].keyframe_points[1].co.y = 30
    assert source.compare_frames() == {
        "Rig": ["its pose differs at frame 18"],
        "Cube": ["the surface that it draws differs at frame 18"],
    }
