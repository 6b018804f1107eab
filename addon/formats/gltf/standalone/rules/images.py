"""Checks that an image has exactly one source, which exists and is of the type that it claims."""

import re
from collections.abc import Iterator

from .....storage.json_tree import BrokenRule, JsonNode
from ..document import FileDocument

_SIGNATURES = {"image/png": rb"\x89PNG\r\n\x1a\n", "image/jpeg": rb"\xff\xd8"}


def image_faults(document: FileDocument, image: JsonNode) -> Iterator[BrokenRule]:
    if bool(image["uri"]) == bool(image["bufferView"]):
        raise image.error("must have either a uri or a bufferView")
    if image["bufferView"] and not image["mimeType"]:
        yield image["mimeType"].error("is missing")
    data = document.files.load(image["uri"]) if image["uri"] else document.view(image["bufferView"])
    for mime_type, signature in _SIGNATURES.items():
        if re.match(signature, data) and image["mimeType"].text(mime_type) != mime_type:
            yield image["mimeType"].error(f"must be {mime_type}, to match the image's data")
