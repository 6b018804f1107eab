"""Lists every file format that Polykeep knows. Operators, menus, the command and the API use this list."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from ..storage.json_tree import FormatError
from .common.file_format import FileFormat, OwnFormat
from .g4mf.format import G4MF
from .gltf.format import GLTF
from .hsf.format import HSF
from .step.format import STEP

_Format = TypeVar("_Format", bound=FileFormat)

# Blender itself reads and writes these formats.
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
    """Returns the formats that Polykeep reads itself, without Blender's importers."""
    return [file_format for file_format in FORMATS if isinstance(file_format, OwnFormat)]


def importable_suffixes() -> list[str]:
    """Returns the suffixes of all formats that can be imported."""
    return _suffixes(FORMATS)


def exportable_suffixes() -> list[str]:
    """Returns the suffixes of all formats that can be exported."""
    return _suffixes([file_format for file_format in FORMATS if file_format.exporter])


def own_suffixes() -> list[str]:
    """Returns the suffixes of the formats that Polykeep reads itself."""
    return _suffixes(own_formats())


def format_of(path: Path) -> FileFormat:
    """Returns the format that has the path's suffix. Raises FormatError if there is none."""
    return _find_by_suffix(path, FORMATS)


def own_format_of(path: Path, for_writing: bool = False) -> OwnFormat:
    """Returns the format with which Polykeep itself reads or writes the path, or raises FormatError."""
    formats = own_formats()
    if for_writing:
        formats = [file_format for file_format in formats if file_format.write]
    return _find_by_suffix(path, formats)


def _suffixes(formats: Sequence[FileFormat]) -> list[str]:
    return [suffix for file_format in formats for suffix in file_format.suffixes]


def _find_by_suffix(path: Path, formats: Sequence[_Format]) -> _Format:
    for file_format in formats:
        if path.suffix.lower() in file_format.suffixes:
            return file_format
    raise FormatError(f"its name must end in one of {', '.join(_suffixes(formats))}")
