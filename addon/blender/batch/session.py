"""Opens and saves files of every kind, through the operators that an artist would use."""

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
from ..losses import BlenderLoss
from ..reports import report_losses
from .in_place import staged_in_place
from .output import reported_members

_ADDON = __name__.removesuffix(".blender.batch.session")


def enable_addon() -> None:
    if _ADDON not in bpy.context.preferences.addons:
        addon_utils.enable(_ADDON, default_set=True)


def clear_scene() -> None:
    # `read_factory_settings` would disable the add-on, and the user's startup file may have other units.
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def open_scene(path: Path, allow_outside_files: bool = False, rebuild_polygons: bool = False) -> None:
    """A .blend file's scripts are never run."""
    file_format = format_of(path)
    if file_format is BLEND:
        _run(file_format, file_format.importer, path, use_scripts=False, load_ui=False)
        return
    clear_scene()
    import_file(path, file_format, allow_outside_files, rebuild_polygons)
    if (
        not isinstance(file_format, OwnFormat) and not bpy.data.objects
    ):  # Some importers skip what they cannot parse.
        raise UserError(f"Blender's {file_format.label} importer found nothing in it")


def import_file(
    path: Path, file_format: FileFormat, allow_outside_files: bool = False, rebuild_polygons: bool = False
) -> None:
    options = {FBX: {"use_subsurf": True}, USD: {"import_subdiv": True, "import_subdivision": True}}.get(
        file_format, {}
    )
    if file_format is STOCK_GLTF or isinstance(file_format, OwnFormat):
        # The shape that the glTF importer gives bones is a mesh, which other formats would then write.
        options = {
            "disable_bone_shape": True,
            "restore_collections": True,
            "rebuild_polygons": rebuild_polygons,
            "allow_outside_files": allow_outside_files,
        }
    _run(file_format, file_format.importer, path, **options)


def export_file(path: Path, file_format: FileFormat, choices: Options) -> None:
    """`choices` has the keywords of our own operators."""
    assert file_format.exporter
    applies = choices.get("apply_modifiers", False)
    options: dict[FileFormat, Options] = {
        BLEND: {"compress": choices.get("use_compression", False)},
        FBX: {"use_mesh_modifiers": applies, "use_subsurf": not applies},
        OBJ: {"apply_modifiers": applies},
    }
    if file_format is BLEND or isinstance(
        file_format, OwnFormat
    ):  # These replace a file only once the new one is complete.
        path.parent.mkdir(parents=True, exist_ok=True)
        _run(
            file_format,
            file_format.exporter,
            path,
            **options.get(
                file_format,
                {
                    **choices,
                    "export_apply": applies,
                    "export_keep_modifiers": choices.get("keep_modifiers", False),
                },
            ),
        )
        return
    with (staged_in_place if file_format in (FBX, OBJ) else staged)(path) as aside:
        _run(file_format, file_format.exporter, aside, **options.get(file_format, {}))


def _run(file_format: FileFormat, name: str, path: Path, **options: Any) -> None:
    """Options that the operator does not have, in this release, are left out."""
    operator = attrgetter(name)(bpy.ops)
    try:
        known = operator.get_rna_type().properties
    except KeyError:
        raise UserError(f"this Blender has no {file_format.label} add-on enabled") from None
    try:
        result = operator(filepath=str(path), **{key: each for key, each in options.items() if key in known})
    except RuntimeError as error:  # It may be an add-on's whole traceback.
        lines = [
            line for line in str(error).splitlines() if line.strip() and not line.startswith("Location: ")
        ]
        cause = lines[-1].removeprefix("Error: ")
        raise UserError(cause.partition(f"'{path}': ")[2] or cause) from None
    if "FINISHED" not in result:
        raise UserError(f"Blender gave up on the {file_format.label} file")


def convert(job: dict[str, Any]) -> dict[str, Any]:
    source, target, losses = Path(job["source"]), Path(job["target"]), Losses()
    file_format = format_of(target)
    bpy.context.preferences.filepaths.save_version = 0
    with reported_members() as members:
        open_scene(source, job["allow_outside_files"], job.get("rebuild_polygons", False))
        export_file(target, file_format, job["options"])
        if file_format is not BLEND and not isinstance(file_format, OwnFormat):
            losses.add(BlenderLoss.UNCHECKED_EXPORTER, file_format.label)
            for scene in (each for each in bpy.data.scenes if each != bpy.context.scene and each.objects):
                losses.add(Aspect.OTHER_SCENES, scene.name)
        report_losses(losses, lambda line: print(f"Warning: {line}"))
    meshes = {obj.data for obj in bpy.data.objects if obj.type == "MESH" and obj.users_scene}
    return {"meshes": len(meshes)} | members
