"""Opens and saves files of every kind, through the operators that an artist would use."""

from operator import attrgetter
from pathlib import Path
from typing import Any

import addon_utils
import bpy

from ...formats.gltf.bmesh_encoding import Layout
from ...formats.registry import (
    BLEND,
    FBX,
    G4MF,
    GLTF,
    HSF,
    KINDS,
    OBJ,
    OUR_KINDS,
    STOCK_GLTF,
    USD,
    FileFormat,
)
from ...scene.losses import Losses
from ...storage.errors import UserError
from ...storage.staging import staged
from .reports import reported_warnings

_ADDON = __name__.removesuffix(".blender.batch.session")


def enable_addon() -> None:
    if _ADDON not in bpy.context.preferences.addons:
        addon_utils.enable(_ADDON, default_set=True)


def clear_scene() -> None:
    # `read_factory_settings` would disable the add-on, and the user's startup file may have other units.
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_scene(path: Path, allow_outside_files: bool = False) -> None:
    """A .blend file's scripts are never run."""
    kind = KINDS[path.suffix.lower()]
    if kind is BLEND:
        _run(kind, kind.importer, path, use_scripts=False, load_ui=False)
        return
    clear_scene()
    import_file(path, kind, allow_outside_files)
    if kind not in OUR_KINDS and not bpy.data.objects:  # Some importers skip what they cannot parse.
        raise UserError(f"Blender's {kind.label} importer found nothing in it")


def import_file(path: Path, kind: FileFormat, allow_outside_files: bool = False) -> None:
    options = {
        # The shape that the importer gives bones is a mesh, which other formats would then write.
        **{each: {"disable_bone_shape": True} for each in (GLTF, STOCK_GLTF)},
        G4MF: {"allow_outside_files": allow_outside_files},
        FBX: {"use_subsurf": True},
        USD: {"import_subdiv": True},
    }
    if bpy.app.version >= (5, 0):
        options[USD] = {"import_subdivision": True}
    _run(kind, kind.importer, path, **options.get(kind, {}))


def export_file(
    path: Path, kind: FileFormat, layout: Layout, compress: bool = False, apply_modifiers: bool = False
) -> None:
    assert kind.exporter
    options: dict[FileFormat, dict[str, Any]] = {
        BLEND: {"compress": compress},
        GLTF: {"export_topology_layout": layout.value, "export_apply": apply_modifiers},
        G4MF: {"use_compression": compress, "apply_modifiers": apply_modifiers},
        HSF: {"apply_modifiers": apply_modifiers},
        FBX: {"use_mesh_modifiers": apply_modifiers, "use_subsurf": not apply_modifiers},
        OBJ: {"apply_modifiers": apply_modifiers},
    }
    if kind in (BLEND, *OUR_KINDS):  # These replace a file only once the new one is complete.
        path.parent.mkdir(parents=True, exist_ok=True)
        _run(kind, kind.exporter, path, **options[kind])
        return
    with staged(path) as aside:
        _run(kind, kind.exporter, aside, **options.get(kind, {}))


def _run(kind: FileFormat, name: str, path: Path, **options: Any) -> None:
    operator = attrgetter(name)(bpy.ops)
    try:
        operator.get_rna_type()
    except KeyError:
        raise UserError(f"this Blender has no {kind.label} add-on enabled") from None
    try:
        result = operator(filepath=str(path), **options)
    except RuntimeError as error:  # It may be an add-on's whole traceback.
        lines = [
            line for line in str(error).splitlines() if line.strip() and not line.startswith("Location: ")
        ]
        cause = lines[-1].removeprefix("Error: ")
        raise UserError(cause.partition(f"'{path}': ")[2] or cause) from None
    if "FINISHED" not in result:
        raise UserError(f"Blender gave up on the {kind.label} file")


def convert(job: dict[str, Any]) -> dict[str, Any]:
    source, target, losses = Path(job["source"]), Path(job["target"]), Losses()
    kind = KINDS[target.suffix.lower()]
    bpy.context.preferences.filepaths.save_version = 0
    with reported_warnings(echo=True) as warnings:
        open_scene(source, job["allow_outside_files"])
        export_file(target, kind, Layout(job["layout"]), job["compress"], job["apply_modifiers"])
    if kind not in (BLEND, GLTF):
        for scene in (each for each in bpy.data.scenes if each != bpy.context.scene and each.objects):
            losses.add("Only the active scene was written, and not", scene.name)
    if kind not in (BLEND, *OUR_KINDS):
        losses.add(
            "Blender's own exporter does not say what it drops; `polykeep verify --format` does, for",
            kind.label,
        )
    meshes = {obj.data for obj in bpy.data.objects if obj.type == "MESH" and obj.users_scene}
    return {"meshes": len(meshes), "warnings": warnings + losses.warnings()}
