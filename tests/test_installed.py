"""Polykeep as users get it: a wheel, a git URL, and the zip in other Blender releases."""

import os
import re
import shutil
import sys
from importlib.metadata import version

import pytest
from support.command import BLOCK_BLENDER, run
from support.other_blenders import EXECUTABLE, PROJECT, needs_executable, other_pythons
from support.snapshot import assert_same, snapshot_scene

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def documented_script(name):
    """The block of docs/ that starts with the comment `# name`."""
    text = "".join(path.read_text(encoding="utf-8") for path in (PROJECT / "docs").glob("*.md"))
    (script,) = re.findall(rf"```python\n(# {re.escape(name)}\n.*?)```", text, re.DOTALL)
    return script


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_command_installed_outside_the_checkout(example, tmp_path, way):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(PROJECT / "addon", source / "addon", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(PROJECT / name, source)
    files = {path.relative_to(source / "addon") for path in (source / "addon").rglob("*.*")}
    if way == "wheel":
        assert run("wheel", *OFFLINE, source, start=PIP, cwd=tmp_path).code == 0
        (wanted,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-c", "user.name=Polykeep", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for step in (["init"], ["add", "."], ["commit", "-m", "Test"]):
            assert run(*step, start=git, cwd=source).code == 0
        wanted = f"git+{source.as_uri()}"
    assert run("install", *OFFLINE, "--no-compile", "--target", site, wanted, start=PIP).code == 0
    assert {path.relative_to(site / "polykeep") for path in (site / "polykeep").rglob("*.*")} == files

    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert run(
        "-c", "import polykeep; print(polykeep.__file__)", start=[sys.executable], **options
    ).out.startswith(str(site))
    outcome = run("verify", example, start=[shutil.which("polykeep", path=site / "bin")], **options)
    assert (outcome.code, outcome.out.splitlines()[-1]) == (
        0,
        "  Polykeep glTF: 4 of 4 meshes came back whole.",
    )


def test_zip_and_wheel_have_one_version(extension_zip):
    assert extension_zip.name == f"polykeep-{version('polykeep')}.zip"
    assert run("--version").out == f"polykeep {version('polykeep')}\n"


def test_documented_script_without_blender(tmp_path):
    outcome = run(
        "-c", BLOCK_BLENDER + documented_script("pentagon.py"), start=[sys.executable], cwd=tmp_path
    )
    assert outcome == (0, "Pentagon [5] [0.5, 0.5, 0.5, 0.5, 0.5]\n", "")


def assert_whole(before):
    """4.3 encodes custom normals anew, so they are held to their angle and not to their bits."""
    after = snapshot_scene()
    for name, expected in before.items():
        for each in (expected, after[name]):
            each["exact"].pop("attribute custom_normal", None)
        assert_same(expected, after[name])


def assert_whole_through(start, folder, gltf, g4mf, **options):
    """We write; the other release reads that and writes it again; we read."""
    before, written = snapshot_scene(), {gltf: gltf.export().path, g4mf: g4mf.export().path}
    for driver, path in written.items():
        outcome = run("convert", path, folder / "again" / path.name, "--json", start=start, **options)
        assert (outcome.code, outcome.files[0]["warnings"]) == (0, [])
        driver.load(folder / "again" / path.name)
        assert driver.warnings == []
        assert_whole(before)


@pytest.mark.parametrize("python", other_pythons())
def test_files_come_back_whole_through_another_bpy(example, tmp_path, gltf, g4mf, python):
    assert_whole_through([python, "-m", "polykeep"], tmp_path, gltf, g4mf)


@pytest.fixture
def installed_zip(extension_zip, tmp_path):
    """What `run` needs to start the executable with the zip in it, apart from the user's own settings."""
    (tmp_path / "settings").mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "settings")}}
    archive = shutil.copy(extension_zip, tmp_path)
    install = ["--command", "extension", "install-file", "--repo", "user_default", "--enable", archive]
    assert run(*install, start=[EXECUTABLE], **options).code == 0
    return options


@needs_executable
def test_command_in_the_executable(example, tmp_path, gltf, g4mf, installed_zip):
    start = [EXECUTABLE, "--command", "polykeep"]
    assert_whole_through(start, tmp_path, gltf, g4mf, **installed_zip)
    outcome = run(
        "verify", "scene.glb", "--format", "glb", "--format", "g4b", "--json", start=start, **installed_zip
    )
    assert [[mesh["whole"] for mesh in route["meshes"]] for route in outcome.files[0]["routes"]] == [
        [True] * 4
    ] * 2
    assert run("convert", "absent.glb", "--to", "g4b", start=start, **installed_zip).code == 3


@needs_executable
def test_documented_script_in_the_executable(example, tmp_path, gltf, g4mf, installed_zip):
    before, source = snapshot_scene(), g4mf.export().path
    (tmp_path / "to_gltf.py").write_text(documented_script("to_gltf.py"))
    start = [
        EXECUTABLE,
        "--background",
        "--factory-startup",
        "--python-exit-code",
        "1",
        "--python",
        "to_gltf.py",
        "--",
    ]
    assert run(source, "out.glb", start=start, **installed_zip).code == 0
    gltf.load(tmp_path / "out.glb")
    assert_whole(before)
