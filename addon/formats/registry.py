"""The kinds of file that the command knows, by suffix, and the operators that read and write them."""

from pathlib import Path
from typing import NamedTuple


class FileFormat(NamedTuple):
    label: str
    importer: str
    exporter: str | None


BLEND = FileFormat("Blender", "wm.open_mainfile", "wm.save_as_mainfile")
GLTF = FileFormat("Polykeep glTF", "import_scene.gltf_bmesh", "export_scene.gltf_bmesh")
G4MF = FileFormat("Polykeep G4MF", "import_scene.g4mf", "export_scene.g4mf")
HSF = FileFormat("Polykeep HSF", "import_scene.hsf", "export_scene.hsf")
STOCK_GLTF = FileFormat("Stock glTF", "import_scene.gltf", "export_scene.gltf")
FBX = FileFormat("FBX", "import_scene.fbx", "export_scene.fbx")
USD = FileFormat("USD", "wm.usd_import", "wm.usd_export")
OBJ = FileFormat("OBJ", "wm.obj_import", "wm.obj_export")
OUR_KINDS = (GLTF, G4MF, HSF)

KINDS = {
    ".blend": BLEND,
    **dict.fromkeys([".glb", ".gltf"], GLTF),
    **dict.fromkeys([".g4b", ".g4tf"], G4MF),
    ".hsf": HSF,
    ".fbx": FBX,
    **dict.fromkeys([".usd", ".usda", ".usdc", ".usdz"], USD),
    ".obj": OBJ,
    ".abc": FileFormat("Alembic", "wm.alembic_import", "wm.alembic_export"),
    ".ply": FileFormat("PLY", "wm.ply_import", "wm.ply_export"),
    ".stl": FileFormat("STL", "wm.stl_import", "wm.stl_export"),
    ".dae": FileFormat("Collada", "wm.collada_import", "wm.collada_export"),
    ".svg": FileFormat("SVG", "import_curve.svg", None),
    ".bvh": FileFormat("BVH", "import_anim.bvh", None),
}
WRITTEN_SUFFIXES = [suffix for suffix, kind in KINDS.items() if kind.exporter]
OUR_SUFFIXES = [suffix for suffix, kind in KINDS.items() if kind in OUR_KINDS]


def kind_of(path: Path) -> FileFormat | None:
    return KINDS.get(path.suffix.lower())
