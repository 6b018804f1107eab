"""What a fingerprint measures, and at which frames it is taken."""

import bpy
import numpy as np
import pytest
from support.addon import installed
from support.animation import drive, keep
from support.results import collection_of, instancer
from support.stacks import add, cube, node, with_nodes
from support.states import scene_state


@pytest.mark.parametrize(("vertices", "instances"), [(3, 1), (20_000, 3), (900, 40)])
def test_blocks_add_up_to_the_measures_of_all_points(vertices, instances):
    module = installed("blender.objects.fingerprints")
    random = np.random.default_rng(vertices)
    points = random.normal(50, (1, 2, 3), (vertices, 3)).astype(np.float32)
    part = add("Part", bpy.data.meshes.new("Part"))
    part.data.from_pydata(points.tolist(), [], [(0, 1, 2)])
    asset = collection_of("Asset", part)
    placed = [instancer(f"Placed {index}", asset) for index in range(instances)]
    for obj in placed:
        obj.location, obj.rotation_euler = random.normal(size=(2, 3))
    depsgraph = bpy.context.evaluated_depsgraph_get()
    owner = placed[0]
    found = module.take_fingerprints(depsgraph, dict.fromkeys(placed, owner), {owner: False})[owner]

    matrices = [np.array(obj.matrix_world) for obj in placed]
    along = (
        np.vstack([points @ matrix[:3, :3].T + matrix[:3, 3] for matrix in matrices]) @ module._DIRECTIONS.T
    )
    assert found[:3] == (instances, vertices * instances, instances)
    expected = [along.min(axis=0), along.max(axis=0), along.mean(axis=0)]
    np.testing.assert_allclose([found.low, found.high, found.mean], expected, atol=1e-4)
    assert found.spread == pytest.approx(np.sqrt(along.var(axis=0).sum()), rel=1e-5)


def still(tree, start):
    return node(tree, "SetPosition", start)


def timed(tree, start):
    return node(tree, "SetPosition", start, Offset=node(tree, "InputSceneTime"))


def keyed(tree, start):
    move = still(tree, start)
    move.inputs["Offset"].keyframe_insert("default_value")
    return move


def driven(tree, start):
    move = still(tree, start)
    drive(move.inputs["Offset"], "default_value", 0, "frame")
    return move


@pytest.mark.parametrize(("build", "frames"), [(still, 1), (timed, 4), (keyed, 4), (driven, 4)])
def test_later_frames_are_measured_only_if_nodes_can_move(either, build, frames):
    obj = cube()
    inner = with_nodes(obj, build, "Inner").node_group
    obj.modifiers.clear()

    def nested(tree, start):
        group = node(tree, "Group")
        group.node_tree = inner
        tree.links.new(start.outputs[0], group.inputs[0])
        return group

    with_nodes(obj, nested)
    exported = either.export(**keep(either))
    assert len(scene_state(exported.json)["check"]["frames"]) == frames
    either.load(exported.path, test_modifiers=False)
    assert either.warnings == []
