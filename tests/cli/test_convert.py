"""`polykeep convert`."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from itertools import pairwise
from operator import attrgetter
from pathlib import Path

import bpy
import harness
import pytest
from support.command import WITHOUT_BLENDER, run
from support.scenes import add_armature, add_cube, skin
from support.snapshot import assert_scene_has, snapshot_scene

import polykeep

TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"


def test_through_both_formats_and_back_to_a_blend_file(example, tmp_path, validator):
    before = snapshot_scene()
    chain = [example, tmp_path / "a.glb", tmp_path / "new" / "b.g4b", tmp_path / "c.blend"]
    for source, target in pairwise(chain):
        assert run("convert", source, target) == (0, f"{source} -> {target}: 4 meshes, 0 warnings\n", "")
    assert validator.errors(chain[1]) == []
    harness.open_scene(chain[-1])
    assert_scene_has(before)


def test_folder_goes_on_after_bad_files(example, tmp_path):
    source, target = tmp_path / "in", tmp_path / "in" / "out"
    for folder in (source / "größe", source / ".hidden", target):
        folder.mkdir(parents=True)
        (folder / "part.OBJ").write_text(TRIANGLE)
    shutil.copy(example, source)
    for name in ("bad.blend", "bad2.fbx", "bad3.glb", "bad4.obj", "example.stl", "notes.txt"):
        (source / name).write_text("not a model")
    outcome = run("convert", source, target, "--to", "g4b", "--jobs", 2, "--json")
    errors = {
        Path(result["path"]).relative_to(source).as_posix(): result.get("error") for result in outcome.files
    }
    assert [name for name, error in errors.items() if not error] == ["example.blend", "größe/part.OBJ"]
    assert (outcome.code, len(errors)) == (3, 7)
    assert errors["bad3.glb"].startswith("it is neither binary glTF nor valid JSON")
    assert errors["bad4.obj"] == "Blender's OBJ importer found nothing in it"
    assert "is written from" in errors["example.stl"]
    assert sorted(path.name for path in target.rglob("*.g4b")) == ["example.g4b", "part.g4b"]
    assert "[7/7]" in outcome.err


@pytest.mark.parametrize("suffix", ["fbx", "usdc", "abc", "obj", "ply", "stl", "hsf", "gltf", "g4tf"])
def test_other_formats_both_ways(tmp_path, suffix):
    add_cube()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cube.blend"))
    assert run("convert", tmp_path / "cube.blend", "--to", suffix).code == 0
    assert run("convert", tmp_path / f"cube.{suffix}", tmp_path / "back.blend").code == 0
    harness.open_scene(tmp_path / "back.blend")
    assert sum(face.area for mesh in bpy.data.meshes for face in mesh.polygons) == pytest.approx(24)
    assert not list(tmp_path.glob(".*"))


def test_scripts_in_a_blend_file_are_not_run(tmp_path):
    path, marks = tmp_path / "scripted.blend", [tmp_path / "text", tmp_path / "driver"]
    text = bpy.data.texts.new("start.py")
    text.write(f"open({str(marks[0])!r}, 'w').close()")
    text.use_module = True
    add_cube().driver_add("location", 0).driver.expression = f"open({str(marks[1])!r}, 'w').write('')"
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    assert run("convert", path, "--to", "glb").code == 0
    assert [mark.exists() for mark in marks] == [False, False]
    trusting = (
        f"import bpy, os; bpy.ops.wm.open_mainfile(filepath={str(path)!r}, use_scripts=True); os._exit(0)"
    )
    run("-c", trusting, start=[sys.executable])
    assert [mark.exists() for mark in marks] == [True, True]


def test_options_and_warnings(example, tmp_path):
    bpy.data.scenes.new("Other").collection.objects.link(bpy.data.objects["Wire"])
    bpy.ops.wm.save_as_mainfile(filepath=str(example))
    outcome = run(
        "convert", example, tmp_path / "a.g4b", "--compress", "--apply-modifiers", "--verbose", "--json"
    )
    assert outcome.files[0]["warnings"] == ["Scenes other than the active one were not exported: Other"]
    assert "Exported 4 meshes" in outcome.err
    assert (tmp_path / "a.g4b").read_bytes()[20:24] == b"Zstd"
    bpy.ops.import_scene.g4mf(filepath=str(tmp_path / "a.g4b"))
    assert len(bpy.data.objects["Crate.001"].data.polygons) == 96
    assert (
        "note: Fans Only does not keep seams"
        in run("convert", example, tmp_path / "a.glb", "--layout", "fans").err
    )


def test_source_and_old_target_survive(example, tmp_path):
    content = example.read_bytes()
    outcome = run("convert", example, "--to", "blend")
    assert (outcome.code, example.read_bytes()) == (3, content)
    (tmp_path / "bad.g4b").write_text("{")
    assert (run("convert", tmp_path / "bad.g4b", example).code, example.read_bytes()) == (3, content)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["example.blend"], 2, "name the format with --to"),
        (["example.blend", "a.txt"], 2, "'a.txt' must end in"),
        (["example.blend", "a.glb", "--to", "g4b"], 2, "'a.glb' must end in .g4b"),
        ([".", "--to", "svg"], 2, "not 'svg'"),
        ([".", "--to", "blend"], 2, "has no file that ends in"),
        (["example.blend", "a.glb", "--jobs", "0"], 2, "above 0"),
        (["absent.obj", "a.glb"], 3, "absent.obj: there is no such file"),
    ],
)
def test_wrong_use(example, arguments, code, message):
    outcome = run("convert", *arguments, cwd=example.parent)
    assert (outcome.code, outcome.out) == (code, "")
    assert message in outcome.err


def test_without_blender_it_says_what_to_install(example):
    outcome = run("convert", example, "--to", "glb", "--json", start=WITHOUT_BLENDER)
    assert (outcome.code, outcome.files) == (4, [])
    assert 'pip install ".[bpy]"' in outcome.err


def with_worker(code):
    """The command, with a stand-in for the process that a crash or a hang would strike."""
    worker = [sys.executable, "-c", code]
    start = f"import sys; from polykeep.cli import main; sys.exit(main(sys.argv[1:], {worker!r}))"
    return [sys.executable, "-c", start]


@pytest.mark.parametrize(
    ("code", "error"),
    [
        (
            "import os; print('last words', flush=True); os._exit(11)",
            "Blender stopped with status 11: last words",
        ),
        ("import time; time.sleep(500)", "it took longer than 2 s"),
    ],
)
def test_crash_and_hang_are_errors_of_one_file(example, code, error):
    outcome = run("convert", example, "--to", "glb", "--timeout", 2, "--json", start=with_worker(code))
    assert (outcome.code, outcome.files[0]["error"]) == (3, error)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_stopping_the_command_stops_its_workers(example, tmp_path):
    mark = tmp_path / "pid"
    start = with_worker(f"import os, time; open({str(mark)!r}, 'w').write(str(os.getpid())); time.sleep(500)")
    with subprocess.Popen([*start, "convert", example, "--to", "glb"]) as process:
        while process.poll() is None and not (mark.exists() and mark.read_text()):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.kill(int(mark.read_text()), 0)


def test_rig_adds_no_mesh(gltf, tmp_path):
    skin(add_cube(), add_armature())
    assert run("convert", gltf.export().path, "--to", "g4b").code == 0
    assert [mesh.name for mesh in polykeep.read(tmp_path / "scene.g4b")] == ["Cube"]


@pytest.mark.parametrize(("suffix", "operator"), [("obj", "wm.obj_export"), ("fbx", "export_scene.fbx")])
def test_texture_paths_are_those_that_blender_writes(tmp_path, suffix, operator):
    image = bpy.data.images.new("w", 1, 1)
    image.save(filepath=str(tmp_path / "tex" / "w.png"))
    material = bpy.data.materials.new("Wood")
    material.use_nodes = True
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(tmp_path / "tex" / "w.png"))
    material.node_tree.links.new(texture.outputs[0], material.node_tree.nodes["Principled BSDF"].inputs[0])
    add_cube().data.materials.append(material)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a b.blend"))
    target = tmp_path / f"a b.{suffix}"

    def names():
        content = b"".join(path.read_bytes() for path in (target, *tmp_path.glob("*.mtl")))
        return re.findall(rb"[\w./\\-]*w\.png|mtllib .*|\.polykeep", content)

    attrgetter(operator)(bpy.ops)(filepath=str(target))
    expected = names()
    for path in (target, *tmp_path.glob("*.mtl")):
        path.unlink()
    assert run("convert", tmp_path / "a b.blend", target).code == 0
    assert (names(), list(tmp_path.glob(".*"))) == (expected, [])
    assert any(content.startswith(b"tex") for content in expected)
