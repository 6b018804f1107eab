"""A stack that could run away comes in switched off. Each is written unevaluated, and read under caps."""

import json
import re
import subprocess
import sys

import bpy
import pytest
from support.stacks import cube, evaluated, modify, node, repeated, set_input, with_nodes, zone


def off(modifier):
    modifier.show_viewport = False
    return modifier


def plain(kind, times=1, **settings):
    return lambda obj: [off(modify(obj, kind, **settings)) for _ in range(times)]


def nodes(build):
    return lambda obj: off(with_nodes(obj, build))


def through_input(obj):
    def build(tree, start):
        tree.interface.new_socket("Count", socket_type="NodeSocketInt")
        return node(tree, "MeshLine", start.outputs["Count"])

    set_input(off(with_nodes(obj, build)), "Count", 2**31 - 1)


def product(tree, _):
    math = node(tree, "ShaderNodeMath", 1e5, 1e5)
    math.operation = "MULTIPLY"
    return node(tree, "Points", math)


def simulation(tree, start):
    first, last = zone(tree, "Simulation")
    tree.links.new(start.outputs[0], first.inputs[0])
    tree.links.new(first.outputs["Geometry"], last.inputs["Geometry"])
    return last


def nested_instances(tree, _):
    line = copies = node(tree, "MeshLine", 2000)
    for _ in range(3):
        copies = node(tree, "InstanceOnPoints", line, Instance=copies)
    return copies


def doubling(tree, geometry):
    return node(tree, "DuplicateElements", geometry, Amount=2)


def cycle(obj):
    partner = cube("Partner")
    off(modify(obj, "BOOLEAN", object=partner))
    off(modify(partner, "BOOLEAN", object=obj))


STACKS = {
    "levels": plain("SUBSURF", levels=11),
    "render levels": plain("SUBSURF", 2, render_levels=11),
    "many levels": plain("SUBSURF", 20),
    "many bevels": plain("BEVEL", 20, limit_method="NONE"),
    "count": plain("ARRAY", count=2**31 - 1),
    "length": plain("ARRAY", fit_type="FIT_LENGTH", fit_length=1e9),
    "screws": plain("SCREW", 2, steps=10000),
    "voxels": plain("REMESH", voxel_size=1e-4),
    "octree": plain("REMESH", mode="SHARP", octree_depth=20),
    "ocean": plain("OCEAN", viewport_resolution=500),
    "cycle": cycle,
    "grid": nodes(lambda tree, _: node(tree, "MeshGrid", Vertices_X=10**5, Vertices_Y=10**5)),
    "sphere": nodes(lambda tree, _: node(tree, "MeshIcoSphere", Subdivisions=14)),
    "density": nodes(lambda tree, start: node(tree, "DistributePointsOnFaces", start, Density=1e9)),
    "input": through_input,
    "product": nodes(product),
    "instances": nodes(nested_instances),
    "long loop": nodes(
        lambda tree, start: repeated(tree, start, 10**9, lambda each: node(tree, "SetPosition", each))
    ),
    "growing loop": nodes(lambda tree, start: repeated(tree, start, 60, lambda each: doubling(tree, each))),
    "simulation": nodes(simulation),
}
READER = """
import json, os, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import bpy, addon_utils
addon_utils.enable("polykeep", default_set=True)
bpy.ops.wm.read_homefile(use_empty=True)
getattr(bpy.ops.import_scene, sys.argv[1])(filepath=sys.argv[2])
bpy.context.evaluated_depsgraph_get()
shown = {each.name: [m.show_viewport or m.show_render for m in each.modifiers] for each in bpy.data.objects}
print("SHOWN", json.dumps(shown), flush=True)
os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_runaway_stacks_come_in_switched_off(either):
    for name in STACKS:
        cube(name)
    for name, build in STACKS.items():
        build(bpy.data.objects[name])
    off(modify(cube("Harmless"), "SUBSURF", levels=3))
    path = either.export(name="scene.gltf" if "gltf" in either.importer else "scene.g4tf").path
    path.write_text(re.sub(r'"show_viewport": ?false', '"show_viewport":true', path.read_text()))
    result = subprocess.run(
        [sys.executable, "-c", READER, either.importer, path],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    )
    shown = json.loads(result.stdout.partition("SHOWN")[2])
    assert shown.pop("Harmless") == [True]
    assert {name: set(flags) for name, flags in shown.items()} == {
        name: {False} for name in (*STACKS, "Partner")
    }
    assert "[runaway-modifiers]" in result.stdout


def test_a_short_loop_stays_on(either):
    with_nodes(
        cube(), lambda tree, start: repeated(tree, start, 3, lambda each: node(tree, "SubdivideMesh", each))
    )
    either.round_trip()
    assert (len(evaluated("Cube")[1]), either.warnings) == (6 * 4**3, [])


def test_a_file_sets_no_path_and_no_type(g4mf):
    modify(obj := cube(), "OCEAN", viewport_resolution=2)
    with_nodes(obj, lambda tree, start: node(tree, "SetPosition", start))
    path = g4mf.export(name="scene.g4tf").path
    added = '"settings":{"filepath":"/etc","bake_directory":"/etc","bl_idname":"NodeFrame",'
    path.write_text(re.sub(r'"settings": ?\{', added, path.read_text()))
    g4mf.load(path)
    ocean, nodes = bpy.data.objects["Cube"].modifiers
    assert "/etc" not in (ocean.filepath, nodes.bake_directory)
    assert nodes.node_group.nodes["Set Position"].bl_idname == "GeometryNodeSetPosition"
