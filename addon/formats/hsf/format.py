"""The entry for HSF in the registry of file formats."""

from pathlib import Path

from ...scene.aspects import Aspect
from ...scene.losses import Losses
from ...scene.model import Scene
from ...storage.faults import Faults
from ...storage.json_tree import FormatError
from ..common.file_format import Options, OwnFormat, Request
from .losses import HsfLoss
from .scene_reader import read_scene
from .scene_writer import WriteOptions, write_scene
from .shell_mesh import MeshOptions

# An import continues after these losses, but each of them means that the file is not valid.
_FAULTS = (HsfLoss.HSF_INCOMPLETE, HsfLoss.HSF_FAULTY_SHELLS, HsfLoss.HSF_OUTSIDE_BOX)


def _read(path: Path, request: Request) -> Scene:
    options = MeshOptions(request.triangulate, request.options.get("merge_coplanar", False))
    return Scene(read_scene(path, options, request.losses))


def _validate(path: Path, request: Request, faults: Faults) -> None:
    """Reads the file and reports its faults. Data that had to be passed over is reported as a loss."""
    losses = Losses()
    _read(path, Request(losses=losses))
    for loss in losses:
        if loss.kind in _FAULTS:
            faults.add(FormatError(loss.in_full()))
        elif loss.kind is HsfLoss.HSF_PASSED_OVER:
            for subject in loss.subjects:
                request.losses.add(loss.kind, *subject)


def _write(path: Path, scene: Scene, request: Request) -> None:
    options = request.options
    bits = options.get("bits", WriteOptions.bits) if options.get("use_rounding", True) else None
    settings = WriteOptions(options.get("use_edgebreaker", True), bits, options.get("use_normals", False))
    request.losses.blame_option(Aspect.SHADING, "Normals")
    write_scene(path, scene.nodes, settings, request.losses, request.advance)


def _keeps(options: Options) -> set[Aspect]:
    """Returns the aspects of a scene that an export with these options stores."""
    aspects = {Aspect.MATERIALS}
    if options.get("use_normals"):
        aspects.add(Aspect.SHADING)
    return aspects


HSF = OwnFormat(
    "Polykeep HSF",
    (".hsf",),
    "import_scene.hsf",
    "export_scene.hsf",
    title="HSF",
    read=_read,
    write=_write,
    keeps=_keeps,
    validate=_validate,
    summary=lambda _: "shapes and colors alone",
)
