"""G4MF's entry in the registry."""

from pathlib import Path

from ...scene.aspects import STATE, WHOLE_MESH, Aspect
from ...scene.model import Scene
from ..common.file_format import Options, OwnFormat, Request
from .options import Container, Projection, ReadOptions, Revision, WriteOptions
from .scene_reader import read_scene
from .scene_writer import write_scene
from .validation import find_faults

_KEPT = (
    WHOLE_MESH
    | STATE
    | {Aspect.ARMATURES, Aspect.CAMERAS, Aspect.LIGHTS, Aspect.MATERIALS, Aspect.SHADER_INPUTS}
)


def _read_options(options: Options) -> ReadOptions:
    return ReadOptions(
        Projection(options.get("projection", ReadOptions.projection)),
        options.get("eye_distance", ReadOptions.eye_distance),
        options.get("allow_outside_files", False),
    )


def _write(path: Path, scene: Scene, request: Request) -> None:
    options, topology = request.options, request.options.get("use_topology", True)
    chosen = Container(options.get("export_format", Container.BINARY))
    container = next(each for each in (chosen, *Container) if each.suffix == path.suffix.lower())
    settings = WriteOptions(
        container,
        Revision(options.get("revision", Revision.CURRENT)),
        options.get("use_compression", False),
        topology,
        options.get("use_volumes", False),
        options.get("split_bent_faces", False) and topology,
    )
    write_scene(path, scene, settings, request.losses, request.advance)


G4MF = OwnFormat(
    "Polykeep G4MF",
    (".g4b", ".g4tf"),
    "import_scene.g4mf",
    "export_scene.g4mf",
    title="G4MF",
    read=lambda path, request: read_scene(path, _read_options(request.options), request.losses),
    write=_write,
    keeps=lambda options: _KEPT if options.get("use_topology", True) else _KEPT - {Aspect.CAGES},
    validate=lambda path, request, faults: find_faults(path, _read_options(request.options), faults),
    summary=lambda options: None if options.get("use_topology", True) else "triangles alone",
)
