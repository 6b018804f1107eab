"""On core glTF, `validate` gives the verdict that the Khronos validator gives."""

import random

import numpy as np
import pytest
from support.command import WITHOUT_BLENDER, run
from support.core_gltf import CoreFile
from support.corpus import corpus_files
from support.driver import replace_at

import polykeep
from polykeep.files import find_faults
from polykeep.scene.losses import Losses

PRIMITIVE = "/meshes/0/primitives/0"
NUMBERS = [-1, 0, 1, 2, 3, 4, 5, 6, 8, 12, 13, 24, 100, 256, 0.5]
# Only values that glTF knows: the Khronos validator leaves any other to extensions.
CHOICES = {
    "componentType": [5120, 5121, 5122, 5123, 5125, 5126],
    "target": [34962, 34963],
    "type": ["SCALAR", "VEC2", "VEC3", "VEC4", "MAT4"],
    "path": ["translation", "rotation", "scale", "weights"],
    "mimeType": ["image/png", "image/jpeg"],
    "uri": ["a.bin", "absent.bin"],
    "version": ["2.0"],
}
ADDITIONS = {
    "accessors": {"normalized": [True], "byteOffset": NUMBERS, "min": [[0], [0, 0, 0]]},
    "bufferViews": {"byteStride": NUMBERS, "target": CHOICES["target"]},
    "nodes": {
        "skin": [0],
        "mesh": [0],
        "weights": [[1], [1, 1]],
        "children": [[0], [3]],
        "scale": [[1, 2, 3]],
    },
}


def members(value):
    for key, member in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(member, dict | list):
            yield from members(member)


def mutate(file, seed):
    """Returns what it did."""
    pick = random.Random(seed).choice
    way = pick(["value"] * 3 + ["remove", "add", "data"])
    if way == "data":
        start, dtype, size = pick(file.arrays)
        value = pick(
            [0, 1, -1, 0.5, 2, np.nan] if dtype.kind == "f" else [0, 1, 2, 3, 4, np.iinfo(dtype).max]
        )
        np.frombuffer(file.data, dtype, size, start)[place := pick(range(size))] = value
        return start, place, value
    if way == "add":
        table = pick(list(ADDITIONS))
        item, key = pick(file.json[table]), pick(list(ADDITIONS[table]))
        item[key] = pick(ADDITIONS[table][key])
        return item
    holder, key = pick(list(members(file.json)))
    if way == "remove" or holder[key] == "perspective":
        return key, holder.pop(key), holder
    is_plain = not isinstance(holder[key], dict | list)
    is_sparse_index = key == "componentType" and "count" not in holder
    holder[key] = pick(
        ([5121, 5123, 5125] if is_sparse_index else CHOICES.get(key, NUMBERS))
        if is_plain
        else [type(holder[key])(), None]
    )
    return key, holder


def faults_of(path):
    return find_faults(path, False, Losses())


def test_the_same_verdict_on_damaged_files(tmp_path, validator):
    disagreements, verdicts = [], []
    for seed in range(1500):
        change = mutate(file := CoreFile(), seed)
        ours, theirs = faults_of(path := file.write(tmp_path)), validator.errors(path)
        verdicts.append(bool(theirs))
        if bool(ours) != bool(theirs):
            disagreements.append((seed, str(change)[:200], ours[:1], [issue["code"] for issue in theirs]))
    assert disagreements == []
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize("path", corpus_files("**/*.glb", "**/*.gltf"))
def test_the_same_verdict_on_other_programs_files(validator, path):
    core = [fault for fault in faults_of(path) if "/extensions/" not in fault.path]
    assert bool(core) == bool(validator.errors(path))


@pytest.mark.parametrize(
    ("place", "value", "fault"),
    [
        ("/bufferViews/1/byteOffset", 101, "/bufferViews/1/byteOffset"),
        ("/bufferViews/0/byteStride", 13, "/bufferViews/0/byteStride"),
        ("/accessors/0/max", [2, 1, 0], "/accessors/0/max"),
        ("/accessors/0/max", None, "/accessors/0"),
        ("/nodes/0/extensions", {"EXT_other": {}}, "/nodes/0/extensions/EXT_other"),
        ("/images/0/uri", "absent.png", "/images/0/uri"),
        (f"{PRIMITIVE}/attributes/HEAT", 0, f"{PRIMITIVE}/attributes/HEAT"),
    ],
)
def test_a_broken_rule_is_named_by_its_place(tmp_path, validator, place, value, fault):
    replace_at((file := CoreFile()).json, place, value)
    path = file.write(tmp_path)
    assert validator.errors(path)
    assert fault in [reported.path for reported in faults_of(path)]


def test_an_unused_placeholder_buffer_is_valid(tmp_path, validator):
    (file := CoreFile()).json["buffers"].append({"byteLength": 8})
    path = file.write(tmp_path)
    assert validator.errors(path) == []
    assert run("validate", path, start=WITHOUT_BLENDER) == (0, f"{path}: valid\n", "")
    assert len(polykeep.read(path)) == 1


def test_a_refusal_is_no_broken_rule(tmp_path, validator):
    (file := CoreFile()).json["buffers"][0]["uri"] = "../a.bin"
    file.write(tmp_path)
    (tmp_path / "model").mkdir()
    path = file.write(tmp_path / "model")
    assert validator.errors(path) == []
    outcome = run("validate", path, start=WITHOUT_BLENDER)
    assert outcome[:2] == (0, f"{path}: no broken rule in what could be checked\n")
    assert "outside the model's folder" in outcome.err
    assert run("validate", path, "--allow-outside-files", start=WITHOUT_BLENDER) == (
        0,
        f"{path}: valid\n",
        "",
    )
