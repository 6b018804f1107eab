"""The formats and the scenes that the benchmark measures."""

from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Format:
    """A file format, with its operators and export options."""

    label: str
    suffix: str
    exporter: str
    importer: str
    options: dict[str, object] = field(default_factory=dict)
    # Whether the add-on is enabled during the measurement.
    with_polykeep: bool = False


class Result(NamedTuple):
    """The best of several runs. Memory is the peak that the operator adds to the process, in bytes."""

    export_time: float
    import_time: float
    export_memory: int
    import_memory: int
    size: int


# The results by scene, and then by format.
Results = dict[str, dict[str, Result]]

_STOCK = (".glb", "export_scene.gltf", "import_scene.gltf")
_GLTF = (".glb", "export_scene.gltf_bmesh", "import_scene.gltf_bmesh")
_G4MF = (".g4b", "export_scene.g4mf", "import_scene.g4mf")
_COMPACT: dict[str, object] = {"export_topology_layout": "COMPACT"}
_SMALL: dict[str, object] = {"export_topology_layout": "SMALL"}
_DRACO: dict[str, object] = {"export_draco_mesh_compression_enable": True}
STOCK = "stock"
FORMATS = {
    STOCK: Format("Stock glTF", *_STOCK),
    "idle": Format("Stock glTF, Polykeep enabled", *_STOCK, with_polykeep=True),
    "gltf": Format("Polykeep glTF", *_GLTF, with_polykeep=True),
    "compact": Format("Polykeep glTF, Compact", *_GLTF, _COMPACT, with_polykeep=True),
    "small": Format("Polykeep glTF, Small", *_GLTF, _SMALL, with_polykeep=True),
    "draco": Format("Stock glTF, Draco", *_STOCK, _DRACO),
    "small-draco": Format("Polykeep glTF, Small, Draco", *_GLTF, _SMALL | _DRACO, with_polykeep=True),
    "g4mf": Format("Polykeep G4MF", *_G4MF, with_polykeep=True),
    "zstd": Format("Polykeep G4MF, Zstd", *_G4MF, {"use_compression": True}, with_polykeep=True),
    "usd": Format("USD", ".usdc", "wm.usd_export", "wm.usd_import"),
    "fbx": Format("FBX", ".fbx", "export_scene.fbx", "import_scene.fbx"),
    "obj": Format("OBJ", ".obj", "wm.obj_export", "wm.obj_import"),
    "alembic": Format("Alembic", ".abc", "wm.alembic_export", "wm.alembic_import"),
}

TORUS = "torus-1m"
# This scene is not built. It is a file from another project.
CAR = "car"
SCENES = {
    TORUS: "Torus of 1,000,000 quads",
    "objects": "2,000 objects of 500 faces",
    "character": "200,000 mixed faces with groups and keys",
    CAR: "Car (sr_wrx_08.blend)",
    "torus-100k": "Torus of 100,000 quads",
    "torus-10m": "Torus of 10,000,000 quads",
    "ngon-10k": "N-gon of 10,000 corners",
    "ngon-100k": "N-gon of 100,000 corners",
    "edge-10k": "Edge with 10,000 faces",
    "edge-100k": "Edge with 100,000 faces",
}
MAIN_SCENES = list(SCENES)[:4]
# The other scenes are there to show growth, for which these formats are enough.
GROWTH_FORMATS = [STOCK, "gltf", "small", "g4mf"]
# In each pair, the second scene is ten times the size of the first.
TENFOLD = [
    ("torus-100k", TORUS),
    (TORUS, "torus-10m"),
    ("ngon-10k", "ngon-100k"),
    ("edge-10k", "edge-100k"),
]
