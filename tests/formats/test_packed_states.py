"""Binary files compress large states, and text files keep them readable."""

import base64
import json

import bpy
import pytest
import zstandard
from support.scenes import add_armature
from support.stacks import cube, node, with_nodes
from support.states import object_state, scene_state


def add_large_scene():
    def chain(tree, geometry):
        for _ in range(40):
            geometry = node(tree, "SetPosition", geometry)
        return geometry

    with_nodes(cube(), chain)
    add_armature(150)


def export(driver, is_binary):
    if "gltf" in driver.importer:
        return driver.export(name="a.glb" if is_binary else "a.gltf", export_keep_source=True)
    return driver.export(name="a.g4b" if is_binary else "a.g4tf", keep_source=True)


def file_extras(document):
    return (document if "extras" in document else document["asset"])["extras"]["polykeep"]


def rig_node(document):
    return next(item for item in document["nodes"] if item.get("name") == "Rig")


def test_a_binary_file_holds_the_same_states_in_a_fifth_of_the_size(either):
    add_large_scene()
    binary, text = export(either, True), export(either, False)
    sizes = [len(json.dumps(file_extras(file.json))) for file in (binary, text)]
    assert sizes[0] < sizes[1] / 5
    assert "packed" in rig_node(binary.json)["extras"]["polykeep"]["extensions"]
    assert "packed" not in text.path.read_text()
    assert scene_state(binary.json) == scene_state(text.json)
    assert object_state(rig_node(binary.json)) == object_state(rig_node(text.json))
    either.load(binary.path)
    assert (len(bpy.data.node_groups[0].nodes), len(bpy.data.armatures[0].bones)) == (42, 150)
    assert either.warnings == []


def test_a_very_repetitive_state_still_opens(either):
    cube()
    bpy.context.scene["notes"] = "a" * 200_000
    file = export(either, True)
    assert file.path.stat().st_size < 20_000
    either.load(file.path)
    assert bpy.context.scene["notes"] == "a" * 200_000


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (b"no frame", "is not valid Zstd data"),
        (zstandard.compress(b"[1]"), "its JSON must be an object"),
        (zstandard.compress(b" " * 2**24), "unpacks to more than 64 times its size"),
    ],
    ids=["no frame", "no object", "too large"],
)
def test_a_damaged_packed_state_costs_no_mesh(either, frame, cause):
    add_large_scene()
    file = export(either, True)
    file_extras(file.json)["extensions"] = {
        "packed": base64.b64encode(frame).decode(),
        "frameLength": len(frame),
    }
    file.save()
    either.load(file.path)
    assert any(cause in warning for warning in either.warnings)
    assert len(bpy.data.objects["Cube"].data.polygons) == 6
