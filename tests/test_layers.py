"""Imports point one way, and each outside package is imported in one place."""

import ast
from pathlib import Path

import pytest

ADDON = Path(__file__).resolve().parents[1] / "addon"
LAYERS = ["version", "text", "mesh", "cad", "storage", "scene", "formats", "files", "blender", "cli"]
FORMATS = ("gltf", "g4mf", "hsf", "step")
# The start of the names of the modules that may import each package.
PLACES = {
    **dict.fromkeys(["bpy", "bpy_extras", "bmesh", "mathutils", "addon_utils"], "blender."),
    "io_scene_gltf2": "blender.gltf.stock.",
    "cascadio": "formats.step.worker",
    "polykeep": "(none: the zip has another name, so imports are relative)",
}


def faults(module, source):
    """`module` is its parts below addon/, the file's own name last."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*module[: -node.level], *(node.module.split(".") if node.module else ())]
            for target in ([*base, alias.name] for alias in node.names):
                if module[0] in LAYERS and target[0] not in LAYERS[: LAYERS.index(module[0]) + 1]:
                    yield f"imports upwards from {target[0]}"
                elif (module[0], target[0]) == ("scene", "storage"):
                    yield "imports storage, which is its peer"
                elif (
                    module[0] == target[0] == "formats"
                    and target[1] in FORMATS
                    and module[1] not in (target[1], "registry")
                ):
                    yield f"imports the format {target[1]}"
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for name in (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            ):
                if not ".".join(module).startswith(PLACES.get(name.partition(".")[0], "")):
                    yield f"imports {name}"


def test_the_add_on_keeps_its_layers():
    modules = {
        path.relative_to(ADDON).with_suffix("").parts: path.read_bytes() for path in ADDON.rglob("*.py")
    }
    assert {parts[0] for parts in modules} == {*LAYERS, "__init__", "__main__"}
    assert [(parts, fault) for parts, source in modules.items() for fault in faults(parts, source)] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("mesh.model", "from ..cad import solid"),
        ("scene.model", "def late():\n    from .. import blender"),
        ("scene.model", "from ..storage import limits"),
        ("formats.hsf.shells", "from ..gltf.names import TM_BREP_FACES"),
        ("formats.space", "from . import g4mf"),
        ("cli.worker", "import bpy.types"),
        ("blender.gltf.panel", "from io_scene_gltf2.io import com"),
        ("cad.solid", "from polykeep.mesh import Mesh"),
    ],
)
def test_each_kind_of_breach_is_seen(module, source):
    assert len(list(faults(module.split("."), source))) == 1
