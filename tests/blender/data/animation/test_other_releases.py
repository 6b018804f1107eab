"""Animation plays the same in another Blender release, and after that release has exported it again."""

import subprocess
from pathlib import Path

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
from support.other_blenders import EXECUTABLE, PROJECT, needs_executable, other_pythons
from support.scenes import add_cube, link, node_material

import polykeep

SCRIPT = """
import os, sys
sys.path[:0] = {paths!r}
import bpy, addon_utils, numpy
from support.animation import motion
bpy.ops.wm.read_homefile(use_empty=True)
addon_utils.enable("polykeep", default_set=True)
bpy.ops.import_scene.g4mf(filepath="scene.g4b")
numpy.save("motion.npy", motion(*{names!r}))
bpy.ops.export_scene.g4mf(filepath="again.g4b", keep_source=True)
os._exit(0)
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
    return [*names, "Partner", "Gauge"]


def assert_plays_through(command, g4mf):
    names = add_scene()
    moves = motion(*names)
    folder = g4mf.export(**keep(g4mf)).path.parent
    paths = [str(Path(polykeep.__file__).parents[1]), str(PROJECT / "tests")]
    (folder / "script.py").write_text(SCRIPT.format(paths=paths, names=names))
    subprocess.run([*command, "script.py"], cwd=folder, check=True)
    np.testing.assert_allclose(np.load(folder / "motion.npy"), moves, atol=1e-5)
    g4mf.load(folder / "again.g4b")
    np.testing.assert_allclose(motion(*names), moves, atol=1e-5)


@pytest.mark.parametrize("python", other_pythons())
def test_through_another_release(g4mf, python):
    assert_plays_through([python], g4mf)


@needs_executable
def test_through_the_executable(g4mf):
    assert_plays_through(
        [EXECUTABLE, "--background", "--factory-startup", "--python-exit-code", "1", "--python"], g4mf
    )
