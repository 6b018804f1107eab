"""Text files as editors and other tools save them give the same result as clean ones."""

import json
from urllib.parse import quote

import bpy
import pytest
from support.scenes import add_armature, add_cube, skin
from support.snapshot import assert_scene_has, snapshot_scene
from support.strategies import decorate


def as_floats(value):
    if isinstance(value, dict):
        return {key: as_floats(member) for key, member in value.items()}
    if isinstance(value, list):
        return [as_floats(item) for item in value]
    return float(value) if type(value) is int else value


def as_integers(text):
    return json.loads(
        text,
        parse_float=lambda literal: (
            int(literal[:-2]) if literal.endswith(".0") and literal != "-0.0" else float(literal)
        ),
    )


REWRITES = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: json.dumps(json.loads(text), ensure_ascii=False).encode("utf-16"),
    "UTF-16 big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "sorted and indented": lambda text: json.dumps(json.loads(text), sort_keys=True, indent=7).encode(),
    "3.0 for 3": lambda text: json.dumps(as_floats(json.loads(text))).encode(),
    "3 for 3.0": lambda text: json.dumps(as_integers(text)).encode(),
}


@pytest.fixture
def saved(each_format):
    """The scene's snapshot, and its text file with a separate buffer."""
    obj = add_cube("Würfel 立方")
    decorate(obj, 0)
    skin(obj, add_armature())
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 3
    if each_format.importer == "g4mf":
        file = each_format.export(name="scene.g4tf", export_format="G4TF_SEPARATE")
    else:
        file = each_format.export(name="scene.gltf")
    return snapshot_scene(), file.path


@pytest.mark.parametrize("rewrite", REWRITES)
def test_rewritten_text(each_format, saved, rewrite):
    before, path = saved
    path.write_bytes(REWRITES[rewrite](path.read_text(encoding="utf-8")))
    each_format.load(path)
    assert_scene_has(before)
    assert bpy.data.objects["Würfel 立方"].modifiers["Subdivision"].levels == 3
    assert [warning for warning in each_format.warnings if ": the JSON must" not in warning] == []


@pytest.mark.parametrize("escaped", [True, False])
def test_awkward_paths(each_format, saved, escaped):
    before, path = saved
    document, folder = json.loads(path.read_bytes()), path.parent / "50% dossier é"
    (folder / "données #1").mkdir(parents=True)
    name = "données #1/a b+c.BIN"
    (path.parent / document["buffers"][0]["uri"]).rename(folder / name)
    document["buffers"][0]["uri"] = quote(name) if escaped else name
    path = folder / f"my%20scène{path.suffix.upper()}"
    path.write_text(json.dumps(document))
    each_format.load(path)
    assert_scene_has(before)
    assert each_format.warnings == []


def test_export_to_an_awkward_path(each_format, saved):
    before, path = saved
    options = {"export_format": "G4TF_SEPARATE"} if each_format.importer == "g4mf" else {}
    name = f"50% é/my%20scène #1{path.suffix.upper()}"
    each_format.round_trip(name=name, **options)
    assert_scene_has(before)


def test_custom_properties_keep_their_kind_of_number(gltf):
    obj = add_cube()
    obj["size"], obj["count"] = 3.0, 3
    gltf.round_trip(export_extras=True)
    assert [type(bpy.data.objects["Cube"][key]) for key in ("size", "count")] == [float, int]


@pytest.mark.parametrize(("rewrite", "cause"), [("byte-order mark", "BOM"), ("UTF-16", "utf-8")])
def test_the_stock_operator_names_the_encoding(gltf, rewrite, cause):
    add_cube()
    path = gltf.export(name="scene.gltf").path
    path.write_bytes(REWRITES[rewrite](path.read_text()))
    with pytest.raises(RuntimeError, match=cause):
        bpy.ops.import_scene.gltf(filepath=str(path))
