"""Exports a scene, imports it again, and reports what each mesh and object has kept and lost."""

from pathlib import Path
from typing import Any

from ...formats.common.file_format import FileFormat, Options, OwnFormat
from ...formats.registry import FBX, STOCK_GLTF, USD, format_of
from ...storage.errors import UserError
from ..access import active_scene
from .meshes import compare_returned_meshes, shown_meshes
from .objects import judge_objects, observe_objects
from .output import reported_members
from .session import clear_scene, export_file, import_file, open_scene
from .source import ObservedSource

# A round trip asks what a format can keep, and glTF leaves these out by default.
_EXPORT_EVERYTHING = {"export_cameras": True, "export_lights": True, "export_extras": True}
# The formats that `--compare` adds, with their suffixes.
_PEERS = {STOCK_GLTF: ".glb", FBX: ".fbx", USD: ".usdc"}


def verify(job: dict[str, Any]) -> dict[str, Any]:
    """Runs one job of `polykeep verify`, and returns its result as JSON."""
    results = []
    for file_format, path, is_peer in _routes(job):
        with reported_members() as reported_on_opening:
            open_scene(Path(job["source"]), job["allow_outside_files"], restore_scene=job["restore_scene"])
        result = {"format": file_format.label, "suffix": path.suffix, "peer": is_peer}
        try:
            result |= _round_trip(file_format, path, job["options"], job["restore_scene"])
        except UserError as error:
            if not is_peer:
                raise
            result |= {
                "error": str(error),
                "meshes": [],
                "objects": [],
                "warnings": [],
                "notes": [],
                "losses": [],
            }
        results.append(result)
    return {"routes": results} | reported_on_opening


def _routes(job: dict[str, Any]) -> list[tuple[FileFormat, Path, bool]]:
    """Returns the format and the path of each round trip, and whether it is only there for comparison."""
    scratch = Path(job["scratch"])
    if job["output"]:
        paths = [Path(job["output"])]
    else:
        paths = [scratch / f"scene{suffix}" for suffix in job["formats"]]
    routes = [(format_of(path), path, False) for path in paths]
    if job["compare"]:
        routes += [(file_format, scratch / f"peer{suffix}", True) for file_format, suffix in _PEERS.items()]
    return routes


def _round_trip(file_format: FileFormat, path: Path, options: Options, restore_scene: bool) -> dict[str, Any]:
    """Sends the open scene through one file, and returns the comparison as JSON."""
    scene = active_scene()
    source = ObservedSource(restore_scene) if options.get("keep_source") else None
    meshes = shown_meshes(scene.objects)
    objects = observe_objects()
    # With this on, the stock exporter would write topology too. The stubs lack an add-on's properties.
    scene.polykeep_keep_topology = False  # type: ignore[attr-defined]
    with reported_members() as reported:
        export_file(path, file_format, {**options, **_EXPORT_EVERYTHING})
        reopen(path, file_format, restore_scene and source is not None)
    result: dict[str, Any] = {"bytes": path.stat().st_size, "meshes": compare_returned_meshes(meshes)}
    at_other_frames = {}
    if source:
        at_other_frames = source.compare_frames()
        result["datablocks"] = source.compare_datablocks()
    result["objects"] = judge_objects(objects, observe_objects(), at_other_frames)
    return result | reported


def reopen(path: Path, file_format: FileFormat, restore_scene: bool = False) -> None:
    """Imports a file into an empty scene.

    The new scene has the old one's frame, frame rate and unit scale, so that all values can be compared.
    With `restore_scene`, one of Polykeep's formats must bring those back by itself.
    """
    scene = active_scene()
    frame = scene.frame_current
    frame_rate = (scene.render.fps, scene.render.fps_base)
    unit_scale = scene.unit_settings.scale_length
    clear_scene()
    scene = active_scene()
    restore_scene = restore_scene and isinstance(file_format, OwnFormat)
    if not restore_scene:
        scene.unit_settings.scale_length = unit_scale
        scene.render.fps, scene.render.fps_base = frame_rate
    import_file(path, file_format, restore_scene=restore_scene)
    if not restore_scene:
        active_scene().frame_set(frame)  # An importer may have switched to a scene of its own.
