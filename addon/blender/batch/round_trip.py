"""Sends a scene through files and back, and says what each mesh and object has kept and lost."""

from pathlib import Path
from typing import Any

import bpy

from ...formats.common.file_format import FileFormat, Options
from ...formats.registry import FBX, STOCK_GLTF, USD, format_of
from ...storage.errors import UserError
from .meshes import judge_meshes, shown_meshes
from .objects import judge_objects, observe_objects
from .output import reported_members
from .session import clear_scene, export_file, import_file, open_scene

# The question is what the format can keep, and glTF leaves these out by default.
_EVERYTHING = dict.fromkeys(["export_cameras", "export_lights", "export_extras"], True)
_PEERS = {STOCK_GLTF: ".glb", FBX: ".fbx", USD: ".usdc"}


def verify(job: dict[str, Any]) -> dict[str, Any]:
    source, scratch = Path(job["source"]), Path(job["scratch"])
    paths = [Path(job["output"])] if job["output"] else [scratch / f"scene{each}" for each in job["formats"]]
    routes = [(format_of(path), path) for path in paths]
    routes += [
        (file_format, scratch / f"peer{suffix}") for file_format, suffix in _PEERS.items() if job["compare"]
    ]
    results = []
    for index, (file_format, path) in enumerate(routes):
        with reported_members() as on_opening:
            open_scene(source, job["allow_outside_files"])
        result = {"format": file_format.label, "suffix": path.suffix, "peer": index >= len(paths)}
        try:
            result |= _round_trip(file_format, path, job["options"])
        except UserError as error:
            if not result["peer"]:
                raise
            result |= {"error": str(error), "meshes": [], "objects": [], "warnings": [], "losses": []}
        results.append(result)
    return {"routes": results} | on_opening


def _round_trip(file_format: FileFormat, path: Path, options: Options) -> dict[str, Any]:
    before, objects = shown_meshes(bpy.context.scene.objects), observe_objects()
    bpy.context.scene.polykeep_keep_topology = False  # Else the stock exporter would not be stock.
    with reported_members() as reported:
        export_file(path, file_format, {**options, **_EVERYTHING})
        reopen(path, file_format)
    return {
        "bytes": path.stat().st_size,
        "meshes": judge_meshes(before),
        "objects": judge_objects(objects),
    } | reported


def reopen(path: Path, file_format: FileFormat) -> None:
    """Into an empty scene at the same frame, rate and unit, so that all values can be compared."""
    scene = bpy.context.scene
    frame, fps, fps_base = scene.frame_current, scene.render.fps, scene.render.fps_base
    unit = scene.unit_settings.scale_length
    clear_scene()
    bpy.context.scene.unit_settings.scale_length = unit
    bpy.context.scene.render.fps, bpy.context.scene.render.fps_base = fps, fps_base
    import_file(path, file_format)
    bpy.context.scene.frame_set(frame)
