"""Defines the entry for STEP and IGES in the registry."""

from contextlib import closing
from pathlib import Path

from ...scene.model import Scene
from ..common.file_format import OwnFormat, Request
from .conversion import IGES_SUFFIXES, Conversion
from .options import StepOptions
from .reader import read_converted


def _read(path: Path, request: Request) -> Scene:
    fineness = StepOptions.of(request.options).fineness
    with closing(Conversion(path, fineness)) as conversion:
        return read_converted(path, conversion.result(), request)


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
