"""Loads the data that a model's URIs refer to. Nothing is ever fetched from a network."""

import base64
import os
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from .json_tree import JsonNode
from .packing import read_file


class Files:
    """A cache of a model's own file and the files that it refers to, so that each is read only once."""

    def __init__(self, model: Path, allow_outside: bool, content: memoryview | None = None) -> None:
        """With `content`, the model is in memory already, and its own file is not read."""
        self._folder = model.parent
        self._allow_outside = allow_outside
        self._contents: dict[Path, memoryview] = {} if content is None else {model: content}

    @property
    def bytes_read(self) -> int:
        return sum(map(len, self._contents.values()))

    def read(self, path: Path) -> memoryview:
        """Returns the content of a file, from the cache if it has been read before."""
        if path not in self._contents:
            self._contents[path] = read_file(path)
        return self._contents[path]

    def load(self, uri: JsonNode) -> memoryview:
        """Returns the bytes of a data URI, or of the file that the URI names. Raises FormatError."""
        text = uri.text()
        if text.startswith("data:"):
            return _decode_data_uri(uri, text)
        # Two slashes at the start name another computer on Windows.
        if "://" in text or re.match(r"[/\\]{2}", unquote(text)):
            raise uri.refusal(
                f"is the web address '{text}', which is never fetched; put the file beside the model"
            )
        return self._load_file(uri, text)

    def _load_file(self, uri: JsonNode, text: str) -> memoryview:
        folder = self._folder.resolve()
        for name in _possible_file_names(text):
            # `Path.resolve` would raise on a loop of symbolic links.
            path = Path(os.path.realpath(folder / name))
            if not (self._allow_outside or path.is_relative_to(folder)):
                raise uri.refusal(
                    f"names '{text}', which is outside the model's folder; use Allow Outside Files"
                )
            try:
                # Only a regular file is read, because a device or a pipe might never end.
                if path.is_file():
                    return self.read(path)
            except OSError as error:
                raise uri.error(f"names '{text}', which cannot be read: {error.strerror}") from None
        raise uri.error(f"names the missing file '{text}'")


def _decode_data_uri(uri: JsonNode, text: str) -> memoryview:
    header, _, payload = text.partition(",")
    if header.endswith(";base64"):
        with suppress(ValueError):
            return memoryview(base64.b64decode(payload, validate=True))
    raise uri.error("must be valid base64")


def _possible_file_names(text: str) -> list[str]:
    """Returns the file names that a URI may stand for, with the standard reading first.

    Some programs do not escape names, and programs on Windows may write backslashes.
    """
    unescaped = unquote(text)
    names = dict.fromkeys([unescaped, text, unescaped.replace("\\", "/")])
    return [name for name in names if "\0" not in name]
