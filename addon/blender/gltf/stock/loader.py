"""Runs the stock importer for our own operator, on a file that we have parsed and checked."""

from collections.abc import Callable
from pathlib import Path

from ....formats.gltf.checked_json import CheckedJson
from ....formats.gltf.container import read_container
from ....scene.losses import Losses
from ....storage.packing import read_file
from . import private
from .faults import stock_faults
from .protocols import Importer, Settings


class _CheckedImporter:
    """A mixin that replaces the stock importer's `read`.

    The stock method refuses a byte-order mark, UTF-16 and 3.0 for 3, and does not say where other faults are.
    """

    filename: str

    def read(self) -> None:
        self.last_steps: list[Callable[[], None]] = []
        self.checked_json, self.glb_buffer = _read_checked(Path(self.filename))
        self.data = private.gltf_from_dict(self.checked_json.root.value)


def _read_checked(path: Path) -> tuple[CheckedJson, memoryview | None]:
    """Returns a file's checked JSON, and its binary chunk if it has one."""
    root, binary = read_container(read_file(path))
    return CheckedJson(root, Losses()), binary


def is_ours(gltf: Importer) -> bool:
    """Tells whether our operator, and not the stock one, started this importer."""
    return isinstance(gltf, _CheckedImporter)


def checked_json(gltf: Importer) -> CheckedJson:
    """Returns the file's checked JSON. The stock operator keeps none, so under it the file is read again."""
    if isinstance(gltf, _CheckedImporter):
        return gltf.checked_json
    return _read_checked(Path(gltf.filename))[0]


def import_file(path: Path, settings: Settings) -> list[tuple[str, str]]:
    """Imports a file, and returns the level and the text of each message for the user."""
    importer_class = type("Importer", (_CheckedImporter, private.Importer), {})
    gltf = importer_class(str(path), settings)
    try:
        gltf.read()
        with stock_faults():
            gltf.checks()
            private.create_scene(gltf)
        for step in gltf.last_steps:
            step()
        return list(gltf.log.messages())
    finally:
        gltf.log.flush()
