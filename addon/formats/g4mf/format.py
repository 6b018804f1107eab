"""Defines G4MF's entry in the registry, and turns the operators' keywords into G4MF's options."""

from collections.abc import Set
from pathlib import Path

from ...scene.aspects import STATE, WHOLE_MESH, Aspect
from ...scene.model import Scene
from ...storage.faults import Faults
from ..common.file_format import Options, OwnFormat, Request
from .options import Container, Projection, ReadOptions, Revision, WriteOptions
from .scene_reader import read_scene
from .scene_writer import write_scene
from .validation import find_faults

_KEPT_ASPECTS = (
    WHOLE_MESH
    | STATE
    | {Aspect.ARMATURES, Aspect.CAMERAS, Aspect.LIGHTS, Aspect.MATERIALS, Aspect.SHADER_INPUTS}
)


def _kept_aspects(options: Options) -> Set[Aspect]:
    if not _keeps_topology(options):
        return _KEPT_ASPECTS - {Aspect.CAGES}
    return _KEPT_ASPECTS | {Aspect.SOURCE} if options.get("keep_source") else _KEPT_ASPECTS


def _keeps_topology(options: Options) -> bool:
    return options.get("use_topology", True)


def _read_options(options: Options) -> ReadOptions:
    return ReadOptions(
        projection=Projection(options.get("projection", ReadOptions.projection)),
        eye_distance=options.get("eye_distance", ReadOptions.eye_distance),
        allow_outside_files=options.get("allow_outside_files", False),
    )


def _write_options(path: Path, options: Options) -> WriteOptions:
    topology = _keeps_topology(options)
    return WriteOptions(
        container=_container_for(path, Container(options.get("export_format", Container.BINARY))),
        revision=Revision(options.get("revision", Revision.CURRENT)),
        compress=options.get("use_compression", False),
        topology=topology,
        volumes=options.get("use_volumes", False),
        split_bent_faces=options.get("split_bent_faces", False) and topology,
    )


def _container_for(path: Path, preferred: Container) -> Container:
    """Returns `preferred` if it matches the path's suffix, or else the first container that does."""
    return next(container for container in (preferred, *Container) if container.suffix == path.suffix.lower())


def _read(path: Path, request: Request) -> Scene:
    return read_scene(path, _read_options(request.options), request.losses)


def _write(path: Path, scene: Scene, request: Request) -> None:
    write_scene(path, scene, _write_options(path, request.options), request.losses, request.advance)


def _validate(path: Path, request: Request, faults: Faults) -> None:
    find_faults(path, _read_options(request.options), faults)


G4MF = OwnFormat(
    label="Polykeep G4MF",
    suffixes=(".g4b", ".g4tf"),
    importer="import_scene.g4mf",
    exporter="export_scene.g4mf",
    title="G4MF",
    read=_read,
    write=_write,
    keeps=_kept_aspects,
    validate=_validate,
    summary=lambda options: None if _keeps_topology(options) else "triangles alone",
)
