"""Every kind of file that Polykeep knows. Operators, menus, the command and the API are built from this."""

from pathlib import Path

from ..storage.json_tree import FormatError
from .common.file_format import FileFormat, OwnFormat
from .g4mf.format import G4MF
from .gltf.format import GLTF
from .hsf.format import HSF
from .step.format import STEP

# Blender itself reads and writes these.
BLEND = FileFormat("Blender", (".blend",), "wm.open_mainfile", "wm.save_as_mainfile")
STOCK_GLTF = FileFormat("Stock glTF", (), "import_scene.gltf", "export_scene.gltf")
FBX = FileFormat("FBX", (".fbx",), "import_scene.fbx", "export_scene.fbx")
USD = FileFormat("USD", (".usd", ".usda", ".usdc", ".usdz"), "wm.usd_import", "wm.usd_export")
OBJ = FileFormat("OBJ", (".obj",), "wm.obj_import", "wm.obj_export")

FORMATS: list[FileFormat] = [
    BLEND,
    GLTF,
    G4MF,
    HSF,
    STEP,
    FBX,
    USD,
    OBJ,
    FileFormat("Alembic", (".abc",), "wm.alembic_import", "wm.alembic_export"),
    FileFormat("PLY", (".ply",), "wm.ply_import", "wm.ply_export"),
    FileFormat("STL", (".stl",), "wm.stl_import", "wm.stl_export"),
    FileFormat("Collada", (".dae",), "wm.collada_import", "wm.collada_export"),
    FileFormat("SVG", (".svg",), "import_curve.svg", None),
    FileFormat("BVH", (".bvh",), "import_anim.bvh", None),
]


def own_formats() -> list[OwnFormat]:
    return [each for each in FORMATS if isinstance(each, OwnFormat)]


def read_suffixes() -> list[str]:
    return [suffix for each in FORMATS for suffix in each.suffixes]


def written_suffixes() -> list[str]:
    return [suffix for each in FORMATS if each.exporter for suffix in each.suffixes]


def own_suffixes() -> list[str]:
    return [suffix for each in own_formats() for suffix in each.suffixes]


def format_of(path: Path) -> FileFormat:
    """Raises FormatError if there is none."""
    for each in FORMATS:
        if path.suffix.lower() in each.suffixes:
            return each
    raise FormatError(f"its name must end in one of {', '.join(read_suffixes())}")


def own_format_of(path: Path, for_writing: bool = False) -> OwnFormat:
    """Raises FormatError if there is none."""
    formats = [each for each in own_formats() if each.write or not for_writing]
    for each in formats:
        if path.suffix.lower() in each.suffixes:
            return each
    suffixes = (suffix for each in formats for suffix in each.suffixes)
    raise FormatError(f"its name must end in one of {', '.join(suffixes)}")
