"""The kinds of file that the command knows, by suffix, and the operators that read and write them."""

from pathlib import Path
from typing import NamedTuple


class Kind(NamedTuple):
    label: str
    importer: str
    exporter: str | None


BLEND = Kind("Blender", "wm.open_mainfile", "wm.save_as_mainfile")
GLTF = Kind("Polykeep glTF", "import_scene.gltf_bmesh", "export_scene.gltf_bmesh")
G4MF = Kind("Polykeep G4MF", "import_scene.g4mf", "export_scene.g4mf")
HSF = Kind("Polykeep HSF", "import_scene.hsf", "export_scene.hsf")
STOCK_GLTF = Kind("Stock glTF", "import_scene.gltf", "export_scene.gltf")
FBX = Kind("FBX", "import_scene.fbx", "export_scene.fbx")
USD = Kind("USD", "wm.usd_import", "wm.usd_export")
OBJ = Kind("OBJ", "wm.obj_import", "wm.obj_export")
OUR_KINDS = (GLTF, G4MF, HSF)

KINDS = {
    ".blend": BLEND,
    **dict.fromkeys([".glb", ".gltf"], GLTF),
    **dict.fromkeys([".g4b", ".g4tf"], G4MF),
    ".hsf": HSF,
    ".fbx": FBX,
    **dict.fromkeys([".usd", ".usda", ".usdc", ".usdz"], USD),
    ".obj": OBJ,
    ".abc": Kind("Alembic", "wm.alembic_import", "wm.alembic_export"),
    ".ply": Kind("PLY", "wm.ply_import", "wm.ply_export"),
    ".stl": Kind("STL", "wm.stl_import", "wm.stl_export"),
    ".dae": Kind("Collada", "wm.collada_import", "wm.collada_export"),
    ".svg": Kind("SVG", "import_curve.svg", None),
    ".bvh": Kind("BVH", "import_anim.bvh", None),
}
WRITTEN_SUFFIXES = [suffix for suffix, kind in KINDS.items() if kind.exporter]
OUR_SUFFIXES = [suffix for suffix, kind in KINDS.items() if kind in OUR_KINDS]


def kind_of(path: Path) -> Kind | None:
    return KINDS.get(path.suffix.lower())
