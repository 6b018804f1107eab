"""Defines the entry for STEP and IGES in the registry."""

from contextlib import closing
from pathlib import Path

from ...cad.resumable import run_to_end
from ...scene.model import Scene
from ..common.file_format import OwnFormat, Request
from .conversion import Conversion
from .options import StepOptions
from .reader import read_converted
from .source_file import IGES_SUFFIXES


def _read(path: Path, request: Request) -> Scene:
    with closing(Conversion(path, StepOptions.of(request.options))) as conversion:
        data = conversion.result()
    return run_to_end(read_converted(path, data, request))


STEP = OwnFormat(
    label="Polykeep STEP",
    suffixes=(".step", ".stp", *IGES_SUFFIXES),
    importer="import_scene.polykeep_step",
    exporter=None,
    title="STEP and IGES",
    read=_read,
    write=None,
    keeps=lambda _: set(),
)
