"""What is special to the Small layout. Tests of whole meshes run it beside the other layouts."""

import os
import subprocess
import sys

import bpy
import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.random_scenes import build_random_scene
from support.snapshot import assert_scene_has, snapshot_scene
from support.stacks import cube, modify, node, with_nodes

from polykeep.storage.array_codec import ArrayReader, ArrayWriter
from polykeep.storage.json_tree import FormatError, JsonNode


@given(
    arrays(st.sampled_from(["?", "i1", "i2", "i4", "f4"]), st.tuples(st.integers(0, 9), st.integers(2, 4)))
)
def test_the_codec_returns_every_bit(array):
    writer = ArrayWriter()
    start = [writer.store(array[::-1]), writer.store(array)][1]
    returned = ArrayReader(writer.finish(), "").load(JsonNode(start, ""), array.dtype, *array.shape)
    assert returned.tobytes() == array.tobytes()


def test_the_codec_is_as_documented():
    values = np.random.default_rng(1).integers(-(2**31), 2**31, (70_000, 2)).astype(np.int32)
    (writer := ArrayWriter()).store(values)
    planes = np.frombuffer(zstandard.decompress(writer.finish()), np.uint8).reshape(2, 4, -1).astype(np.int64)
    folded = (planes << np.arange(0, 32, 8)[:, None]).sum(axis=1)
    steps = np.where(folded % 2, -(folded + 1) // 2, folded // 2)
    assert np.array_equal(steps.cumsum(axis=1).astype(np.int32).T, values)


def test_a_block_inflates_only_so_far_but_we_can_read_our_own():
    zeros, start = np.zeros(2**24, np.uint8), JsonNode(0, "")
    with pytest.raises(FormatError, match="must be followed by"):
        ArrayReader(zstandard.compress(zeros.data), "").load(start, np.uint8, len(zeros))
    (writer := ArrayWriter()).store(zeros)
    assert len(ArrayReader(writer.finish(), "").load(start, np.uint8, len(zeros))) == len(zeros)


def test_it_is_barely_larger_than_stock_and_declares_fans(gltf):
    bpy.ops.mesh.primitive_torus_add(major_segments=96, minor_segments=48)
    file = gltf.export("SMALL")
    assert file.json["extensionsUsed"] == ["FB_ngon_encoding"]
    assert file.path.stat().st_size < 1.05 * gltf.stock_export().path.stat().st_size


def test_it_stands_alone_under_draco(example, gltf):
    before = snapshot_scene()
    file = gltf.round_trip("SMALL", export_draco_mesh_compression_enable=True)
    if "KHR_draco_mesh_compression" not in file.json["extensionsUsed"]:
        pytest.skip("this build of Blender has no Draco")
    assert_scene_has(before)


def test_triangles_in_another_order_are_noticed(gltf):
    bpy.ops.mesh.primitive_cube_add()
    file = gltf.export("SMALL")
    indices = file.accessor(file.json["meshes"][0]["primitives"][0]["indices"])
    file.path.write_bytes(file.path.read_bytes().replace(indices.tobytes(), np.roll(indices, 6).tobytes()))
    gltf.load(file.path)
    assert list(gltf.losses) == ["gltf-damaged-topology"]
    assert len(bpy.data.meshes["Cube"].polygons) == 12


EXPORTER = """
import os, sys, bpy, addon_utils
addon_utils.enable("polykeep", default_set=True)
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
for layout in ("FULL", "COMPACT", "JSON", "SMALL", "FANS"):
    bpy.ops.export_scene.gltf_bmesh(filepath=f"{layout}.glb", export_topology_layout=layout, modifiers="KEEP")
for compress in (False, True):
    bpy.ops.export_scene.g4mf(filepath=f"{compress}.g4b", use_compression=compress, modifiers="KEEP")
os._exit(0)
"""


@pytest.mark.parametrize("seed", [None, 3])
def test_two_processes_write_the_same_bytes(example, tmp_path, seed):
    if seed:
        build_random_scene(seed)
    helpers = [obj for obj in bpy.context.scene.objects if obj.type == "MESH"]
    with_nodes(
        cube("Scatter"),
        lambda tree, start: node(tree, "InstanceOnPoints", start, Instance=node(tree, "MeshCone")),
    )
    for helper in helpers[:3]:
        modify(bpy.data.objects["Scatter"], "MIRROR", mirror_object=helper)
    bpy.ops.wm.save_as_mainfile(filepath=str(example))
    written = []
    for run in ("1", "2"):
        (tmp_path / run).mkdir()
        subprocess.run(
            [sys.executable, "-c", EXPORTER, example],
            cwd=tmp_path / run,
            env=os.environ | {"PYTHONHASHSEED": run},
            check=True,
            capture_output=True,
        )
        written.append({path.name: path.read_bytes() for path in (tmp_path / run).iterdir()})
    assert len(written[0]) == 7
    assert [name for name, content in written[0].items() if written[1][name] != content] == []
