"""The entry of STEP and IGES in the registry."""

from contextlib import closing
from pathlib import Path

from ...scene.model import Scene
from ..common.file_format import OwnFormat, Request
from .conversion import IGES_SUFFIXES, Conversion
from .options import StepOptions
from .reader import read_converted


def _read(path: Path, request: Request) -> Scene:
    with closing(Conversion(path, StepOptions.of(request.options).fineness)) as conversion:
        return read_converted(path, conversion.result(), request)


STEP = OwnFormat(
    "Polykeep STEP",
    (".step", ".stp", *IGES_SUFFIXES),
    "import_scene.polykeep_step",
    None,
    title="STEP and IGES",
    read=_read,
    write=None,
    keeps=lambda _: set(),
)
