"""HSF's entry in the registry."""

from pathlib import Path

from ...scene.aspects import Aspect
from ...scene.model import Scene
from ..file_format import Options, OwnFormat, Request
from .scene_reader import read_scene
from .scene_writer import WriteOptions, write_scene


def _write(path: Path, scene: Scene, request: Request) -> None:
    options = request.options
    bits = options.get("bits", WriteOptions.bits) if options.get("use_rounding", True) else None
    settings = WriteOptions(options.get("use_edgebreaker", True), bits, options.get("use_normals", False))
    request.losses.remedies[Aspect.SHADING] = "turn on Normals"
    write_scene(path, scene.nodes, settings, request.losses, request.advance)


def _keeps(options: Options) -> set[Aspect]:
    return {Aspect.MATERIALS} | ({Aspect.SHADING} if options.get("use_normals") else set())


HSF = OwnFormat(
    "Polykeep HSF",
    (".hsf",),
    "import_scene.hsf",
    "export_scene.hsf",
    title="HSF",
    read=lambda path, request: Scene(read_scene(path, request.triangulate, request.losses)),
    write=_write,
    keeps=_keeps,
    summary=lambda _: "shapes and colors alone",
)
