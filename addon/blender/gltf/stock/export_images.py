"""Finds the images that the stock exporter is about to write, and the JSON of its materials."""

from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import Any

from ....formats.common.stored_images import digest
from ....storage.json_tree import FormatError, JsonNode
from ....storage.uris import Files
from . import private
from .protocols import GatheredMaterial


class ExportImages:
    """The hashes of the images of some materials. Make it before the exporter assembles its document."""

    def __init__(self, materials: Iterable[GatheredMaterial], path: Path) -> None:
        """`path` is where the file will be."""
        self._files = Files(path, allow_outside=True)
        self._digests: dict[int, str] = {}
        pending: list[Any] = list({id(material): material for material in materials}.values())
        for item in pending:  # The list grows as it is walked.
            if isinstance(item, private.Image):
                if id(item) not in self._digests:
                    self._digests[id(item)] = self._digest(item)
            elif isinstance(item, dict):
                pending += item.values()
            elif hasattr(item, "to_dict") or hasattr(item, "extension"):
                pending += vars(item).values()
        self.digests = set(self._digests.values())

    def digest_at(self, document: Any, index: int) -> str:
        """Returns the hash of an image of the assembled document."""
        return self._digests.get(id(document.images[index]), "")

    def _digest(self, image: Any) -> str:
        if not isinstance(image.uri, str):
            return digest((image.uri or image.buffer_view).data)
        try:  # With Keep Original, the image is a file that exists already.
            return digest(self._files.load(JsonNode(image.uri, "")))
        except FormatError:
            return ""


def material_tables(document: Any) -> JsonNode:
    """Returns the materials, textures and samplers of the assembled document as JSON."""
    tables = {name: getattr(document, name) for name in ("materials", "textures", "samplers")}
    return JsonNode(_as_json(tables), "")


def _as_json(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if hasattr(value, "to_dict"):
        value = value.to_dict()
    if isinstance(value, dict):
        return {key: _as_json(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return value
