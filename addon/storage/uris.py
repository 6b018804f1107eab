"""The bytes that a model's URIs stand for. Nothing is ever fetched."""

import base64
import binascii
import os
import re
from pathlib import Path
from urllib.parse import unquote

from .json_tree import JsonNode
from .packing import read_file


class Files:
    """A model's own file and those that it names, each read once."""

    def __init__(self, model: Path, allow_outside: bool) -> None:
        self._folder = model.parent
        self._allow_outside = allow_outside
        self._contents: dict[Path, memoryview] = {}

    @property
    def bytes_read(self) -> int:
        return sum(map(len, self._contents.values()))

    def read(self, path: Path) -> memoryview:
        if path not in self._contents:
            self._contents[path] = read_file(path)
        return self._contents[path]

    def load(self, uri: JsonNode) -> memoryview:
        """The bytes of a data URI or of a file."""
        text = uri.text()
        if text.startswith("data:"):
            header, _, payload = text.partition(",")
            try:
                if header.endswith(";base64"):
                    return memoryview(base64.b64decode(payload, validate=True))
            except (binascii.Error, ValueError):
                pass
            raise uri.error("must be valid base64")
        # Two slashes at the start name another computer on Windows.
        if "://" in text or re.match(r"[/\\]{2}", unquote(text)):
            raise uri.refusal(
                f"is the web address '{text}', which is never fetched; put the file beside the model"
            )
        folder = self._folder.resolve()
        # Some programs write names unescaped, and those on Windows may write its separator.
        for name in dict.fromkeys([unquote(text), text, unquote(text).replace("\\", "/")]):
            if "\0" in name:
                continue
            path = Path(os.path.realpath(folder / name))  # `resolve` would raise on a loop of links
            if not (self._allow_outside or path.is_relative_to(folder)):
                raise uri.refusal(
                    f"names '{text}', which is outside the model's folder; use Allow Outside Files"
                )
            try:
                if path.is_file():  # and so no device or pipe, which might never end
                    return self.read(path)
            except OSError as error:
                raise uri.error(f"names '{text}', which cannot be read: {error.strerror}") from None
        raise uri.error(f"names the missing file '{text}'")
