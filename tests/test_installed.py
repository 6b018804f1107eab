"""Polykeep as users get it: a wheel, a git URL, and the zip in other Blender releases."""

import json
import os
import re
import shlex
import shutil
import sys
import tomllib
from zipfile import ZipFile

import pytest
from gpl_text import find_gpl
from support.command import BLOCK_BLENDER, run
from support.other_blenders import EXECUTABLE, EXECUTABLE_COMMAND, PROJECT, needs_executable, other_pythons
from support.snapshot import assert_same, snapshot_scene

from polykeep.version import VERSION

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def documented_script(name):
    """The block of docs/ that starts with the comment `# name`."""
    text = "".join(path.read_text(encoding="utf-8") for path in (PROJECT / "docs").glob("*.md"))
    (script,) = re.findall(rf"```python\n(# {re.escape(name)}\n.*?)```", text, re.DOTALL)
    return script


@pytest.fixture
def source(tmp_path):
    """A clone of the project."""
    source = tmp_path / "source"
    shutil.copytree(PROJECT / "addon", source / "addon", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(PROJECT / name, source)
    git = ["git", "-c", "user.name=Polykeep", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        assert run(*step, start=git, cwd=source).code == 0
    return source


def documented_installs():
    text = "".join(
        path.read_text("utf-8") for path in (PROJECT / "README.md", *(PROJECT / "docs").glob("*.md"))
    )
    return sorted(set(re.findall(r"pip install ([^`\n]+)", text)))


@pytest.mark.parametrize("arguments", documented_installs())
def test_documented_install_commands(source, arguments):
    """The extras are here already, so pip needs no index. Windows' shell knows no single quotes."""
    assert "'" not in arguments
    given = shlex.split(arguments.replace("<address>", source.as_uri().replace("//", "//localhost", 1)))
    outcome = run("install", *OFFLINE[1:], "--dry-run", "--report", "-", *given, start=PIP, cwd=source)
    (wanted,) = json.loads(outcome.out)["install"]
    assert (wanted["metadata"]["name"], wanted["metadata"]["version"]) == ("polykeep", VERSION)
    assert set(wanted.get("requested_extras", ())) <= set(wanted["metadata"]["provides_extra"])


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_command_installed_outside_the_checkout(example, tmp_path, source, way):
    site = tmp_path / "site"
    files = {path.relative_to(source / "addon") for path in (source / "addon").rglob("*.*")}
    if way == "wheel":
        assert run("wheel", *OFFLINE, source, start=PIP, cwd=tmp_path).code == 0
        (wanted,) = tmp_path.glob("*.whl")
        assert f"polykeep-{VERSION}.dist-info/licenses/LICENSE" in ZipFile(wanted).namelist()
    else:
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


def test_the_version_is_stated_only_in_the_manifest_and_its_module(extension_zip):
    manifest = tomllib.loads(ZipFile(extension_zip).read("blender_manifest.toml").decode())
    assert (extension_zip.name, manifest["version"]) == (f"polykeep-{VERSION}.zip", VERSION)
    assert run("--version").out == f"polykeep {VERSION}\n"
    texts = [
        *PROJECT.glob("*.toml"),
        *PROJECT.glob("*.md"),
        *PROJECT.glob("docs/*.md"),
        *PROJECT.glob("addon/**/*.py"),
    ]
    assert [path.name for path in texts if VERSION in path.read_text("utf-8")] == [
        "blender_manifest.toml",
        "version.py",
    ]


def test_the_zip_has_its_licence(extension_zip):
    archive = ZipFile(extension_zip)
    assert archive.read("LICENSE") == (PROJECT / "LICENSE").read_bytes()
    if not find_gpl():
        pytest.skip("neither Blender nor the system has the GPL's text here")
    assert b"Version 3, 29 June 2007" in archive.read("COPYING")


def test_the_gpl_is_found_beside_blender(tmp_path, monkeypatch):
    text = tmp_path / "Resources" / "text" / "license" / "spdx" / "GPL-3.0-or-later.txt"
    text.parent.mkdir(parents=True)
    monkeypatch.setenv("POLYKEEP_BLENDER", str(tmp_path / "MacOS" / "Blender"))
    for number, is_found in ((2, False), (3, True)):
        text.write_text(f"GNU GENERAL PUBLIC LICENSE\nVersion {number}\nEND OF TERMS AND CONDITIONS")
        assert (find_gpl() == text.resolve()) == is_found


def test_the_zip_needs_only_what_blender_has(extension_zip):
    """And cascadio, which the zip for each system holds."""
    archive, imported = ZipFile(extension_zip), set()
    for text in (archive.read(name).decode() for name in archive.namelist() if name.endswith(".py")):
        imported |= set(re.findall(r"^ *(?:from (\w+)[\w.]* import|import (\w+))", text, re.MULTILINE))
        assert not re.search(r"\bsys\.path\s*([.[]|\+?=)|(?<![\w.])(eval|exec)\(", text)
    outside = {name for pair in imported for name in pair if name} - sys.stdlib_module_names
    assert outside == {
        "addon_utils",
        "bmesh",
        "bpy",
        "bpy_extras",
        "mathutils",
        "numpy",
        "zstandard",
        "cascadio",
    }
    assert "__main__.py" not in archive.namelist()


def test_documented_script_without_blender(tmp_path):
    outcome = run(
        "-c", BLOCK_BLENDER + documented_script("pentagon.py"), start=[sys.executable], cwd=tmp_path
    )
    assert outcome == (0, "Pentagon [5] [0.5, 0.5, 0.5, 0.5, 0.5]\n", "")


def assert_whole(before):
    """4.3 encodes custom normals anew, so they are held to their angle and not to their bits."""
    after = snapshot_scene()
    for name, expected in before.items():
        for snapshot in (expected, after[name]):
            snapshot["exact"].pop("attribute custom_normal", None)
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
    assert run("validate", "scene.glb", "--json", start=start, **installed_zip).files[0]["faults"] == []
    assert run("convert", "absent.glb", "--to", "g4b", start=start, **installed_zip).code == 3


@needs_executable
def test_documented_script_in_the_executable(example, tmp_path, gltf, g4mf, installed_zip):
    before, source = snapshot_scene(), g4mf.export().path
    (tmp_path / "to_gltf.py").write_text(documented_script("to_gltf.py"))
    start = [*EXECUTABLE_COMMAND, "to_gltf.py", "--"]
    assert run(source, "out.glb", start=start, **installed_zip).code == 0
    gltf.load(tmp_path / "out.glb")
    assert_whole(before)
