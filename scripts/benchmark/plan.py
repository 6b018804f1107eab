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
    import_options: dict[str, object] = field(default_factory=dict)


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
_SOURCE: dict[str, object] = {"export_apply": True, "export_keep_source": True}
_NO_TRIAL: dict[str, object] = {"test_modifiers": False, "restore_collections": True}
STOCK = "stock"
# Scenes with modifiers are compared with this format, so that viewers get the same from both.
STOCK_APPLIED = "applied"
# The stock exporter fails on the tree scene if it also applies modifiers.
STOCK_INSTANCES = "instances"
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
    STOCK_APPLIED: Format("Stock glTF, applied", *_STOCK, {"export_apply": True, "export_gn_mesh": True}),
    STOCK_INSTANCES: Format("Stock glTF, instances", *_STOCK, {"export_gn_mesh": True}),
    "source": Format("Polykeep glTF, editable", *_GLTF, _SMALL | _SOURCE, True, _NO_TRIAL),
    "g4mf-source": Format(
        "Polykeep G4MF, editable", *_G4MF, {"apply_modifiers": True, "keep_source": True}, True, _NO_TRIAL
    ),
    "usd": Format("USD", ".usdc", "wm.usd_export", "wm.usd_import"),
    "fbx": Format("FBX", ".fbx", "export_scene.fbx", "import_scene.fbx"),
    "obj": Format("OBJ", ".obj", "wm.obj_export", "wm.obj_import"),
    "alembic": Format("Alembic", ".abc", "wm.alembic_export", "wm.alembic_import"),
}

TORUS = "torus-1m"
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

# Each kind of small thing, with its label and the smaller of its two counts.
SMALL_THINGS = {
    "instances": ("instances", 2000),
    "curves": ("curves with a modifier", 100),
    "collections": ("collections", 200),
    "materials": ("materials", 50),
    "bones": ("bones", 100),
    "keys": ("keys", 3000),
    "nodes": ("nodes in one group", 100),
}
# Each of these scenes uses a node group that ships with Blender 5.
BUNDLED_GROUPS = {"array": "Array", "tube": "Curve to Tube"}
TREE = "tree"
# This stands for every file in the corpus's folder of the same name.
PRODUCTION = "production"
# These scenes are exported with their modifiers applied and their source kept.
EDITABLE_SCENES = {scene: f"Blender 5's {group} group" for scene, group in BUNDLED_GROUPS.items()}
EDITABLE_SCENES[TREE] = "Trees of 45,894 instances"
EDITABLE_FORMATS = [STOCK_APPLIED, "source", "g4mf-source"]
for kind, (label, count) in SMALL_THINGS.items():
    EDITABLE_SCENES |= {f"{kind}-{number}": f"{number:,} {label}" for number in (count, 10 * count)}
    TENFOLD.append((f"{kind}-{count}", f"{kind}-{10 * count}"))
SCENES |= EDITABLE_SCENES
# These scenes are not built. They are files of the corpus, from other projects.
CORPUS_FILES = {CAR: "blend/sr_wrx_08.blend", TREE: "production/ircss_lowpolygeometrynodetree.blend"}


def is_production(scene: str) -> bool:
    return scene.startswith(f"{PRODUCTION}/")


def baseline_of(scene: str) -> str:
    """Returns the format that the others are compared with in a scene."""
    if scene == TREE:
        return STOCK_INSTANCES
    return STOCK_APPLIED if scene in EDITABLE_SCENES or is_production(scene) else STOCK
