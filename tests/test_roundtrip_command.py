"""The README's first command, run as its own process."""

import subprocess
import sys
from pathlib import Path

import bpy
import pytest
from support.scenes import add_cube

SCRIPT = Path(__file__).resolve().parents[1] / "scripts" / "roundtrip.py"


def run(*arguments):
    result = subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True, check=False)
    return result.returncode, result.stdout + result.stderr


@pytest.mark.parametrize("name", [None, "scene.g4b"])
def test_example_scene(tmp_path, name):
    status, output = run("--output", tmp_path / name) if name else run()
    assert status == 0
    assert "whole    Bracket  vertices 12, edges 18, quads 6, n-gons 2" in output
    assert "4 of 4 meshes came back whole." in output


def test_losses_in_a_named_file_are_shown_and_fail_the_command(tmp_path):
    add_cube()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cube.blend"))
    status, output = run(tmp_path / "cube.blend", "--layout", "fans", "--output", tmp_path / "cube.glb")
    assert (status, (tmp_path / "cube.glb").is_file()) == (1, True)
    assert "CHANGED  Cube  vertex count: 8 became 24" in output


def test_file_that_is_no_scene(tmp_path):
    (tmp_path / "notes.blend").write_text("not a scene")
    status, output = run(tmp_path / "notes.blend")
    assert status == 2
    assert "notes.blend" in output
    assert "Traceback" not in output
