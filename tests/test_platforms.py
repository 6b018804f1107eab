"""What Windows and macOS do differently, injected here."""

import io
import os
import stat
import subprocess
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import Mock

import bpy
import numpy as np
import pytest
import run as task_runner
from support.addon import installed
from support.scenes import add_cube

from polykeep.blender.mesh.bulk import c_type
from polykeep.cli import convert, verify
from polykeep.cli.outcome import CommandError
from polykeep.storage.errors import UserError
from polykeep.storage.paths import path_key
from polykeep.storage.processes import child_environment
from polykeep.storage.staging import staged


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def windows_error(code):
    error = PermissionError(13, "Access is denied")
    error.winerror = code
    return error


def hold_open(monkeypatch, name, times=10**6):
    """As on Windows, where a file that a program has open can be neither renamed nor replaced."""
    replace, left = os.replace, iter(range(times))

    def refusing(source, target):
        is_held = any(
            Path(argument).name == name and ".polykeep-" not in Path(argument).parent.name
            for argument in (source, target)
        )
        if is_held and next(left, None) is not None:
            raise windows_error(32)
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    mkdir, tries = os.mkdir, []

    def denying(path, *arguments):
        if Path(path).parent != tmp_path:
            return mkdir(path, *arguments)
        tries.append(path)
        raise windows_error(5)

    monkeypatch.setattr(os, "mkdir", denying)
    with pytest.raises(RuntimeError, match=r"Could not export '.*a\.g4b': Access is denied"):
        bpy.ops.export_scene.g4mf(filepath=str(tmp_path / "a.g4b"))
    assert len(tries) == 1


def test_the_staging_folder_is_as_open_as_any_other(tmp_path):
    """Windows turns the mode 0o700 into an access list that the files inside keep."""
    (tmp_path / "other").mkdir()
    with staged(tmp_path / "a") as aside:
        aside.touch()
        assert stat.S_IMODE(aside.parent.stat().st_mode) == stat.S_IMODE((tmp_path / "other").stat().st_mode)


@pytest.mark.parametrize(
    ("operator", "name", "container", "held"),
    [
        ("gltf_bmesh", "a.gltf", "GLTF_SEPARATE", "a.gltf"),
        ("gltf_bmesh", "a.gltf", "GLTF_SEPARATE", "a.bin"),
        ("g4mf", "a.g4tf", "G4TF_SEPARATE", "a.g4tf"),
    ],
)
def test_an_open_file_leaves_all_the_old_ones(tmp_path, monkeypatch, operator, name, container, held):
    def export():
        getattr(bpy.ops.export_scene, operator)(filepath=str(tmp_path / name), export_format=container)

    obj = add_cube()
    export()
    old, obj.data.vertices[0].co.x = files_in(tmp_path), 5
    hold_open(monkeypatch, held)
    with pytest.raises(RuntimeError, match=f"{held}' is open in another program"):
        export()
    assert (files_in(tmp_path), len(list(tmp_path.iterdir()))) == (old, 2)


def write_three(folder, content):
    with staged(folder / "main") as aside:
        for name in ("a", "new", "main"):
            aside.with_name(name).write_text(content)


def test_a_failed_commit_leaves_no_new_file(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    hold_open(monkeypatch, "main")
    with pytest.raises(PermissionError):
        write_three(tmp_path, "new")
    assert files_in(tmp_path) == {"a": b"old"}


def test_a_short_lock_is_waited_out(tmp_path, monkeypatch):
    write_three(tmp_path, "old")
    hold_open(monkeypatch, "main", times=2)
    write_three(tmp_path, "new")
    assert files_in(tmp_path) == dict.fromkeys(["a", "new", "main"], b"new")


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    replace = os.replace

    def only_aside(source, target):
        if not Path(target).name.startswith(".polykeep-"):
            raise OSError(5, "The drive is gone")
        replace(source, target)

    monkeypatch.setattr(os, "replace", only_aside)
    with pytest.raises(UserError, match="The drive is gone; the old 'a' is now") as caught:
        write_three(tmp_path, "new")
    ((name, content),) = files_in(tmp_path).items()
    assert (name in str(caught.value), content) == (True, b"old")


def test_a_drive_without_modes(tmp_path, monkeypatch):
    write_three(tmp_path, "old")
    monkeypatch.setattr(os, "chmod", Mock(side_effect=PermissionError))
    write_three(tmp_path, "new")
    assert (tmp_path / "main").read_text() == "new"


def test_arrays_reach_blender_under_their_c_names():
    """Windows has two names for 32 bits, as Linux and macOS have for 64."""
    for name in "ilqIf":
        own = np.dtype(name)
        expected = {"i4": "i", "u4": "I", "i8": "q", "f4": "f"}[own.str[1:]]
        for dtype in (own, own.newbyteorder("<")):
            assert memoryview(np.zeros(1, dtype).view(c_type(dtype))).format == expected


@pytest.fixture
def ignoring_case(tmp_path, monkeypatch):
    """A folder like those of Windows and macOS, whose names keep their case and match in any."""
    lstat = os.lstat

    def finding(path, **options):
        path = Path(path)
        names = os.listdir(tmp_path) if path.parent == tmp_path else []  # noqa: PTH208
        return lstat(
            next(
                (tmp_path / file_name for file_name in names if file_name.lower() == path.name.lower()), path
            ),
            **options,
        )

    monkeypatch.setattr(os, "lstat", finding)
    return tmp_path


def planned_errors(monkeypatch, source, target, suffix=None):
    jobs = {}
    monkeypatch.setattr(convert, "run_jobs", lambda planned, _: jobs.update(planned) or [])
    convert.run(
        Namespace(source=source, target=target, to=suffix, rebuild_polygons=False, compress=False, json=True)
    )
    return {path.name: job.get("error", "") for path, job in jobs.items()}


def test_a_source_is_not_overwritten_under_another_case(ignoring_case, monkeypatch):
    (source := ignoring_case / "Part.GLB").touch()
    assert "is being converted" in planned_errors(monkeypatch, source, None, ".glb")["Part.GLB"]
    with pytest.raises(CommandError, match="must be another file"):
        verify.run(Namespace(scenes=[source], output=ignoring_case / "part.glb", format=None))


def test_two_targets_that_differ_in_case(ignoring_case, monkeypatch):
    for name in ("Part.obj", "part.stl"):
        (ignoring_case / name).touch()
    errors = planned_errors(monkeypatch, ignoring_case, None, ".glb")
    assert (errors["Part.obj"], "is written from" in errors["part.stl"]) == ("", True)
    assert path_key(ignoring_case / "e\u0301") == path_key(ignoring_case / "\u00c9")


def test_names_are_one_file_only_where_the_drive_says_so(tmp_path):
    (tmp_path / "a").touch()
    assert (path_key(tmp_path / "a") == path_key(tmp_path / "A")) == (tmp_path / "A").exists()


def test_python_is_found_through_the_launcher(monkeypatch):
    monkeypatch.setattr(task_runner.shutil, "which", lambda name: "py.exe" if name == "py" else None)
    monkeypatch.setattr(task_runner, "succeeds", lambda *command: command[:2] == ("py.exe", "-3.13"))
    assert [task_runner.find_python(version) for version in ("3.13", "3.11")] == [["py.exe", "-3.13"], None]


def test_a_name_beyond_the_consoles_encoding_stops_nothing():
    losses, console = installed("scene.losses").Losses(), io.TextIOWrapper(io.BytesIO(), "cp1252")
    losses.add(installed("scene.aspects").Aspect.CONSTRAINTS, "椅子")
    with redirect_stdout(console):
        installed("blender.reports").report_losses(losses, lambda *_: None)
    console.seek(0)
    assert console.read().endswith(": \\u6905\\u5b50\n")


def test_a_child_writes_utf_8_and_keeps_to_its_folder(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    code = "import os; print('\\u6905', *(os.environ[name] for name in ('TMP', 'TEMP', 'TMPDIR')))"
    output = subprocess.check_output([sys.executable, "-c", code], env=child_environment("here"))
    assert output.decode().split() == ["椅", "here", "here", "here"]
