"""Groups that ship with Blender are appended from its assets, but only if they are equal."""

import bpy
import pytest
from benchmark.small_things import add_bundled_group
from support.addon import installed
from support.stacks import apply_and_keep, assert_evaluated, evaluated

pytestmark = pytest.mark.skipif(bpy.app.version < (5, 0), reason="Blender 4 has no Array group")


@pytest.fixture
def built(monkeypatch):
    """Lists the names of the groups that are built node by node."""
    builder, names = installed("blender.data.node_builder").TreeBuilder, []
    build = builder.build
    monkeypatch.setattr(builder, "build", lambda self: (names.append(self._tree.name), build(self)))
    return names


def node_counts():
    return {tree.name: len(tree.nodes) for tree in bpy.data.node_groups}


def test_the_array_group_is_appended(either, built):
    add_bundled_group("Array")
    counts, shape = node_counts(), evaluated("Cube")
    either.round_trip(**apply_and_keep(either))
    assert (built, either.warnings) == ([], [])
    assert (node_counts(), len(bpy.data.libraries)) == (counts, 0)
    assert not any(tree.use_fake_user or tree.asset_data for tree in bpy.data.node_groups)
    assert_evaluated("Cube", shape)


def test_an_edited_copy_is_built(either, built):
    add_bundled_group("Array")
    node = next(node for node in bpy.data.node_groups["Array"].nodes if node.type == "MATH")
    node.label, name = "Mine", node.name
    counts = node_counts()
    either.round_trip(**apply_and_keep(either))
    assert (built, node_counts()) == (["Array"], counts)
    assert bpy.data.node_groups["Array"].nodes[name].label == "Mine"
