"""STEP in the Blender executable, from a zip that carries cascadio."""

import json
import os
import re
import sys
from importlib.metadata import distributions
from zipfile import ZipFile

import pytest
from build_extension import BundledWheel, build_extension
from support.command import run
from support.other_blenders import EXECUTABLE, PROJECT, needs_executable
from support.step import StepFile

pytestmark = [
    needs_executable,
    pytest.mark.skipif(sys.platform != "linux", reason="builds the zip for Linux"),
]
SCRIPT = """
import bpy, json
bpy.ops.import_scene.polykeep_step(filepath="a.stp")
meshes = [obj for obj in bpy.context.selected_objects if obj.data]
found = {obj.name: [len(obj.data.polygons), round(1000 * obj.dimensions.z)] for obj in meshes}
print("Found", json.dumps(found))
"""


def cascadio_wheel(folder, options):
    """Packs the cascadio of the test environment that has the executable's version of Python."""
    script = "import sys; print('Python', sys.version)"
    output = run("--background", "--python-expr", script, start=[EXECUTABLE], **options).out
    minor = re.search(r"Python 3\.(\d+)", output)[1]
    sites = PROJECT.glob(f".venv-*/lib/python3.{minor}/site-packages")
    cascadio = next(iter(distributions(name="cascadio", path=list(map(str, sites)))), None)
    if cascadio is None:
        pytest.skip(f"no environment has cascadio for Python 3.{minor}")
    wheel = folder / f"cascadio-{cascadio.version}-cp3{minor}-cp3{minor}-manylinux_2_28_x86_64.whl"
    with ZipFile(wheel, "w") as archive:
        for file in cascadio.files:
            if file.suffix != ".pyc":
                archive.write(file.locate(), str(file))
    return BundledWheel(wheel, "linux-x64", f"3.{minor}")


def test_import_whatever_another_python_has_left_in_the_environment(tmp_path):
    (tmp_path / "settings").mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "settings")}}
    archive = build_extension(tmp_path, None, cascadio_wheel(tmp_path, options))
    install = ["--command", "extension", "install-file", "--repo", "user_default", "--enable", archive]
    assert run(*install, start=[EXECUTABLE], **options).code == 0

    file = StepFile()
    parts = [file.prism("Wedge", [(0, 0), (5, 0), (0, 5)], 7), file.balls("Ball", [(0, 0, 0)], 2)]
    file.assembly("Both", *((str(index), part, file.frame()) for index, part in enumerate(parts)))
    file.write(tmp_path / "a.stp")
    options["env"] |= {"PYTHONHOME": str(tmp_path), "PYTHONPLATLIBDIR": "absent"}
    outcome = run(
        "--background", "--python-exit-code", "1", "--python-expr", SCRIPT, start=[EXECUTABLE], **options
    )
    assert outcome.code == 0, outcome.err
    assert json.loads(re.search("Found (.*)", outcome.out)[1]) == {"Wedge": [5, 7], "Ball": [24 * 12, 4]}
