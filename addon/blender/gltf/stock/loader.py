"""Gives the stock importer a file that we have parsed and checked, for our own operator."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ....formats.gltf.container import read_container
from ....formats.gltf.structure import check_structure
from ....storage.json_tree import JsonNode
from ....storage.packing import read_file
from . import private
from .importer import stock_faults


class _CheckedImporter:
    """Stock `read` refuses a byte-order mark, UTF-16 and 3.0 for 3, and names no place for other faults."""

    filename: str

    def read(self) -> None:
        self.last_steps: list[Callable[[], None]] = []
        self.checked_json, self.glb_buffer = _read_checked(Path(self.filename))
        self.data = private.gltf_from_dict(self.checked_json.value)


def _read_checked(path: Path) -> tuple[JsonNode, memoryview | None]:
    root, binary = read_container(read_file(path))
    check_structure(root)
    return root, binary


def is_ours(gltf: Any) -> bool:
    """Whether our operator, and not the stock one, started this importer."""
    return isinstance(gltf, _CheckedImporter)


def checked_json(gltf: Any) -> JsonNode:
    """The stock operator keeps no JSON, so there the file is read again."""
    return gltf.checked_json if is_ours(gltf) else _read_checked(Path(gltf.filename))[0]


def import_file(path: Path, settings: dict[str, Any]) -> list[tuple[str, str]]:
    """Returns the level and the text of each message for the user."""
    gltf = type("Importer", (_CheckedImporter, private.Importer), {})(str(path), settings)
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
