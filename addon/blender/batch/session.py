"""Opens and saves files of every format, through the operators that an artist would use."""

from operator import attrgetter
from pathlib import Path
from typing import Any

import addon_utils
import bpy

from ...formats.common.file_format import FileFormat, Options, OwnFormat
from ...formats.registry import BLEND, FBX, OBJ, STOCK_GLTF, USD, format_of
from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...storage.errors import UserError
from ...storage.staging import staged
from ..access import preferences, present
from ..losses import BlenderLoss
from ..reports import report_losses
from .in_place import staged_in_place
from .output import reported_members

_ADDON = __name__.removesuffix(".blender.batch.session")
# The glTF operator has its own names for these keywords.
_GLTF_KEYWORDS = {
    "apply_modifiers": "export_apply",
    "keep_modifiers": "export_keep_modifiers",
    "keep_source": "export_keep_source",
    "bake_materials": "export_bake_materials",
    "bake_size": "export_bake_size",
}


def enable_addon() -> None:
    if _ADDON not in preferences().addons:
        addon_utils.enable(_ADDON, default_set=True)


def clear_scene() -> None:
    """Replaces the open file with an empty one."""
    # `read_factory_settings` would disable the add-on, and the user's startup file may have other units.
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_scene(
    path: Path, allow_outside_files: bool = False, rebuild_polygons: bool = False, restore_scene: bool = False
) -> None:
    """Opens a .blend file without running its scripts, or imports any other file into an empty scene."""
    file_format = format_of(path)
    if file_format is BLEND:
        _run_operator(file_format, file_format.importer, path, {"use_scripts": False, "load_ui": False})
        return
    clear_scene()
    import_file(path, file_format, allow_outside_files, rebuild_polygons, restore_scene)
    # Some of Blender's importers skip what they cannot parse, and report success.
    if not isinstance(file_format, OwnFormat) and not bpy.data.objects:
        raise UserError(f"Blender's {file_format.label} importer found nothing in it")


def import_file(
    path: Path,
    file_format: FileFormat,
    allow_outside_files: bool = False,
    rebuild_polygons: bool = False,
    restore_scene: bool = False,
) -> None:
    """Imports a file into the open scene, with the options that bring back the most."""
    options: Options = {}
    if file_format is FBX:
        options = {"use_subsurf": True}
    elif file_format is USD:
        options = {"import_subdiv": True, "import_subdivision": True}
    elif file_format is STOCK_GLTF or isinstance(file_format, OwnFormat):
        options = {
            # The shape that the glTF importer gives bones is a mesh, which other formats would then write.
            "disable_bone_shape": True,
            "restore_collections": True,
            "rebuild_polygons": rebuild_polygons,
            "restore_scene": restore_scene,
            "allow_outside_files": allow_outside_files,
        }
    _run_operator(file_format, file_format.importer, path, options)


def export_file(path: Path, file_format: FileFormat, choices: Options) -> None:
    """Exports the open scene. `choices` uses the keywords of Polykeep's own operators."""
    exporter = present(file_format.exporter)
    options = _export_options(file_format, choices)
    if file_format is BLEND or isinstance(file_format, OwnFormat):
        # These exporters need no staging, since they replace a file only once the new one is complete.
        path.parent.mkdir(parents=True, exist_ok=True)
        _run_operator(file_format, exporter, path, options)
        return
    stage = staged_in_place if file_format in (FBX, OBJ) else staged
    with stage(path) as staged_path:
        _run_operator(file_format, exporter, staged_path, options)


def _export_options(file_format: FileFormat, choices: Options) -> Options:
    """Translates the keywords of Polykeep's own operators into those of the format's exporter."""
    apply_modifiers = choices.get("apply_modifiers", False)
    if file_format is BLEND:
        return {"compress": choices.get("use_compression", False)}
    if file_format is FBX:
        return {"use_mesh_modifiers": apply_modifiers, "use_subsurf": not apply_modifiers}
    if file_format is OBJ:
        return {"apply_modifiers": apply_modifiers}
    if isinstance(file_format, OwnFormat):
        gltf_options = {name: choices[key] for key, name in _GLTF_KEYWORDS.items() if key in choices}
        return {**choices, **gltf_options}
    return {}


def _run_operator(file_format: FileFormat, idname: str, path: Path, options: Options) -> None:
    """Runs an importer or exporter, with those of the options that it has in this release of Blender.

    Raises UserError if the operator is missing or fails.
    """
    operator = attrgetter(idname)(bpy.ops)
    try:
        properties = operator.get_rna_type().properties
    except KeyError:
        raise UserError(f"this Blender has no {file_format.label} add-on enabled") from None
    keywords = {name: value for name, value in options.items() if name in properties}
    try:
        result = operator(filepath=str(path), **keywords)
    except RuntimeError as error:
        raise UserError(_cause_of(error, path)) from None
    if "FINISHED" not in result:
        raise UserError(f"Blender gave up on the {file_format.label} file")


def _cause_of(error: RuntimeError, path: Path) -> str:
    """Returns the last line of an operator's error, which may be a whole traceback, without the path."""
    lines = [line for line in str(error).splitlines() if line.strip() and not line.startswith("Location: ")]
    message = lines[-1].removeprefix("Error: ")
    _, _, after_path = message.partition(f"'{path}': ")
    return after_path or message


def convert(job: dict[str, Any]) -> dict[str, Any]:
    """Runs one job of `polykeep convert`, and returns its result as JSON."""
    target = Path(job["target"])
    file_format = format_of(target)
    # Blender would otherwise leave a .blend1 backup beside the target.
    preferences().filepaths.save_version = 0
    with reported_members() as reported:
        open_scene(
            Path(job["source"]), job["allow_outside_files"], job["rebuild_polygons"], job["restore_scene"]
        )
        export_file(target, file_format, job["options"])
        if file_format is not BLEND and not isinstance(file_format, OwnFormat):
            _warn_about_stock_exporter(file_format)
    meshes = {obj.data for obj in bpy.data.objects if obj.type == "MESH" and obj.users_scene}
    return {"meshes": len(meshes)} | reported


def _warn_about_stock_exporter(file_format: FileFormat) -> None:
    """Warns that Blender's own exporter does not say what it drops, and names the scenes that it skipped."""
    losses = Losses()
    losses.add(BlenderLoss.UNCHECKED_EXPORTER, file_format.label)
    for scene in bpy.data.scenes:
        if scene != bpy.context.scene and scene.objects:
            losses.add(Aspect.OTHER_SCENES, scene.name)
    report_losses(losses, lambda _level, line: print(line))
