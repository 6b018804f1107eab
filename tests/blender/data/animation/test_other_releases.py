"""Animation plays the same in another Blender release, and after that release has exported it again."""

import bpy
import numpy as np
import pytest
from support.animation import (
    add_driven_nodes,
    add_every_kind_of_key,
    add_every_modifier,
    add_tracks,
    drive,
    keep,
    key,
    motion,
    set_input,
)
from support.other_blenders import EXECUTABLE_COMMAND, needs_executable, other_pythons, run_script
from support.scenes import add_armature, add_cube, link, node_material

SCRIPT = """
import os
import bpy, addon_utils, numpy
from support.animation import motion
addon_utils.enable("polykeep", default_set=True)
for name, suffix, option in (("g4mf", "g4b", "keep_source"), ("gltf_bmesh", "glb", "export_keep_source")):
    bpy.ops.wm.read_homefile(use_empty=True)
    getattr(bpy.ops.import_scene, name)(filepath="scene." + suffix)
    numpy.save(suffix + ".npy", motion(*{names!r}))
    bones = bpy.data.objects["Rig"].pose.bones
    numpy.save(suffix + "-hidden.npy", [getattr(bone, "hide", bone.bone.hide) for bone in bones])
    getattr(bpy.ops.export_scene, name)(filepath="again." + suffix, **{{option: True}})
bpy.ops.import_scene.gltf_bmesh(filepath="assets.glb")
os._exit("Asset" not in bpy.data.materials)
"""


def add_scene():
    """Returns the names of objects whose motion shows whether all the animation plays."""
    names = [name for name in add_every_modifier() if name not in ("SMOOTH", "NOISE")]
    names += [add_every_kind_of_key().name, add_tracks().name]
    action = bpy.data.objects["Cube"].animation_data.action
    partner, gauge, host = link("Partner", None), link("Gauge", None), add_cube("Host")
    partner.animation_data_create().action = action
    partner.animation_data.action_slot = action.slots.new("OBJECT", "Partner")
    key(partner, "location", {1: 0, 30: 7}, 1)
    gauge.constraints.new("COPY_LOCATION").target = partner
    gauge.constraints[0].use_x = gauge.constraints[0].use_z = False

    path = add_driven_nodes(host)[0]
    for frame, value in ((1, 0.0), (30, 4.0)):
        set_input(host, path, value)
        host.keyframe_insert(path, frame=frame)
    drive(gauge, "location", 0, target=host, path=path)
    material, shader = node_material("Paint")
    host.data.materials.append(material)
    socket = shader.inputs["Coat IOR"]
    socket.default_value = 1.25
    drive(gauge, "location", 2, target=material.node_tree, path=socket.path_from_id("default_value"))

    rig, pendant = add_armature(3), link("Pendant", None)
    rig.data.bones[0].bbone_segments = 4
    key(rig.pose.bones[0], "scale", {1: (1, 1, 1), 30: (1, 2, 1)})
    rig.pose.bones[2].constraints.new("IK").target = partner
    hidden = rig.pose.bones[1]
    (hidden if hasattr(hidden, "hide") else hidden.bone).hide = True
    pendant.parent, pendant.parent_type, pendant.parent_bone = rig, "BONE", "Bone2"
    return [*names, "Partner", "Gauge", "Pendant"]


def assert_plays_through(command, g4mf, gltf):
    asset, _ = node_material("Asset")
    asset.asset_mark()
    gltf.export(name="assets.glb", **keep(gltf))
    bpy.data.materials.remove(asset)
    names = add_scene()
    moves = motion(*names)
    folder = g4mf.export(**keep(g4mf)).path.parent
    gltf.export(**keep(gltf))
    run_script(command, SCRIPT.format(names=names), folder)
    for driver, suffix in ((g4mf, "g4b"), (gltf, "glb")):
        np.testing.assert_allclose(np.load(folder / f"{suffix}.npy"), moves, atol=1e-4)
        assert np.load(folder / f"{suffix}-hidden.npy").tolist() == [False, True, False]
        driver.load(folder / f"again.{suffix}")
        assert "edited-objects" not in driver.losses
        np.testing.assert_allclose(motion(*names), moves, atol=1e-4)


@pytest.mark.parametrize("python", other_pythons())
def test_through_another_release(g4mf, gltf, python):
    assert_plays_through([python], g4mf, gltf)


@needs_executable
def test_through_the_executable(g4mf, gltf):
    assert_plays_through(EXECUTABLE_COMMAND, g4mf, gltf)
