"""A short run of the fuzzer. It has its own process, since what it looks for may be a crash."""

import re
import subprocess
import sys
from pathlib import Path

import fuzz
import pytest
from support.addon import installed
from support.scenes import add_cube

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")


def test_damaged_files_are_imported_soundly_or_refused_cleanly(tmp_path):
    command = [sys.executable, Path(fuzz.__file__), "--cases", "700", "--findings", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    imported, warned, refused, findings = map(int, re.findall(r"\d+", result.stdout.splitlines()[-1]))
    assert (min(imported, warned, refused) > 100, findings) == (True, 0)


@pytest.mark.parametrize(
    ("module", "name", "fault", "finding"),
    [
        ("blender.objects.apply.scene", "claim_names", lambda *_: 1 / 0, "ZeroDivisionError"),
        (
            "blender.objects.apply.scene_model",
            "fill_mesh",
            lambda mesh, *_: mesh.edges.add(1),
            "is not sound",
        ),
    ],
)
def test_the_fuzzer_notices_faults(g4mf, monkeypatch, module, name, fault, finding):
    add_cube()
    path = g4mf.export().path
    monkeypatch.setattr(installed(module), name, fault)
    with pytest.raises(fuzz.Finding, match=finding):
        fuzz.try_import(path)
