"""A G4MF file that is being read: its JSON, and checked access to its bytes."""

import base64
import binascii
import os
import re
from pathlib import Path
from urllib.parse import unquote

from ..json_text import parse_json
from ..json_tree import FormatError, JsonNode
from ..limits import MOST_DIMENSIONS, most_unpacked_bytes
from ..losses import Losses
from ..packing import read_file
from .container import JSON_CHUNK, MAGIC, PLAIN, Chunk, decoded, read_chunks
from .options import ReadOptions

_MOST_BYTES = 2**53


class Source:
    def __init__(self, path: Path, options: ReadOptions, losses: Losses) -> None:
        self.path = path
        self.options = options
        self.losses = losses
        self._chunks: list[Chunk] = []
        self._tables: dict[str, list[JsonNode]] = {}
        self._buffers: dict[int, memoryview] = {}
        self._files: dict[Path, memoryview] = {}
        self._inflated_bytes = 0
        self.root = self._read_json(self._read_file(path))
        self.dimension = self.root["asset"]["dimension"].index()
        if not 1 <= self.dimension <= MOST_DIMENSIONS:
            raise self.root["asset"]["dimension"].error(f"must be from 1 to {MOST_DIMENSIONS} to be imported")
        for extension in self.root["asset"]["extensionsRequired"]:
            raise extension.error(f"requires {extension.text()}, which Polykeep does not support")
        for extension in self.root["asset"]["extensionsUsed"]:
            losses.add("Extensions were ignored", extension.text())

    def _read_json(self, content: memoryview) -> JsonNode:
        if content[:4] == MAGIC:
            self._chunks = read_chunks(content)
            chunk = next((each for each in self._chunks if each.type == JSON_CHUNK), None)
            if chunk is None:
                raise FormatError("it has no JSON chunk")
            content = self._decoded(chunk.data, chunk.encoding, None, "its JSON chunk")
        text = bytes(content)
        root = parse_json(text, "binary G4MF")
        if not text.lstrip(b" \t\n\r").startswith(b"{") or b"\0" in text[:4]:
            self.repaired(JsonNode(None, "the JSON"), "must be UTF-8 with no byte-order mark")
        elif b"\r" in text:
            self.repaired(JsonNode(None, "the JSON"), "must have no carriage returns")
        return root

    def _read_file(self, path: Path) -> memoryview:
        if path not in self._files:
            self._files[path] = read_file(path)
        return self._files[path]

    def _decoded(self, data: memoryview, encoding: bytes, length: int | None, label: str) -> memoryview:
        """All that is inflated shares one allowance, which grows with the bytes on disk."""
        if encoding == PLAIN:
            return data
        allowed = most_unpacked_bytes(sum(map(len, self._files.values()))) - self._inflated_bytes
        if length is None or length <= allowed:
            inflated = decoded(data, encoding, allowed + 1 if length is None else length, label)
            if len(inflated) <= allowed:
                self._inflated_bytes += len(inflated)
                return inflated
        raise FormatError(f"{label} inflates to far more than the file's size can account for")

    def repaired(self, node: JsonNode, rule: str) -> None:
        self.losses.add(
            "The file breaks rules that leave no doubt about what is meant", f"{node.path} {rule}"
        )

    def table(self, name: str) -> list[JsonNode]:
        if name not in self._tables:
            self._tables[name] = list(self.root[name])
        return self._tables[name]

    def index_in(self, table: str, reference: JsonNode, default: int | None = None) -> int:
        index = reference.index(default=default)
        if index >= len(self.table(table)):
            raise reference.error(f"must be an index into /{table}, which has {len(self.table(table))} items")
        return index

    def item(self, table: str, reference: JsonNode) -> JsonNode:
        return self.table(table)[self.index_in(table, reference)]

    def view(self, reference: JsonNode) -> memoryview:
        view = self.item("bufferViews", reference)
        buffer = self._buffer(self.index_in("buffers", view["buffer"], default=0))
        start = view["byteOffset"].index(_MOST_BYTES, default=0)
        end = start + view["byteLength"].index(_MOST_BYTES)
        if end > len(buffer):
            raise view.error(f"must lie within its buffer, but ends at byte {end} of {len(buffer)}")
        return buffer[start:end]

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            buffer = self.table("buffers")[index]
            length = buffer["byteLength"].index(_MOST_BYTES)
            named = buffer["encoding"] or buffer["compression"]
            encoding = named.text().encode("latin-1", "replace") if named else PLAIN
            data = self._decoded(self._stored_bytes(buffer, index, encoding), encoding, length, buffer.path)
            if len(data) < length:
                raise buffer["byteLength"].error(f"must not exceed the {len(data)} bytes that the buffer has")
            self._buffers[index] = data[:length]
        return self._buffers[index]

    def _stored_bytes(self, buffer: JsonNode, index: int, encoding: bytes) -> memoryview:
        if buffer["uri"] and buffer["chunk"]:
            raise buffer.error("must not have both a uri and a chunk")
        if buffer["uri"]:
            return self.load(buffer["uri"])
        if not self._chunks:
            raise buffer.error("must have a uri in a text file")
        # In the 2025-09 revision, the buffers follow the JSON chunk in order.
        number = buffer["chunk"].index(default=index + 1)
        if number >= len(self._chunks):
            raise buffer["chunk"].error(f"must name one of the file's {len(self._chunks)} chunks")
        chunk = self._chunks[number]
        if chunk.encoding != encoding:
            raise buffer["encoding"].error("must match the encoding of the buffer's chunk")
        return chunk.data

    def load(self, uri: JsonNode) -> memoryview:
        """The bytes of a data URI or of a file. Nothing is ever fetched."""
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
            raise uri.error(
                f"is the web address '{text}', which is never fetched; put the file beside the model"
            )
        folder = self.path.parent.resolve()
        for name in dict.fromkeys([unquote(text), text]):
            if "\0" in name:
                continue
            path = Path(os.path.realpath(folder / name))  # `resolve` would raise on a loop of links
            if not (self.options.allow_outside_files or path.is_relative_to(folder)):
                raise uri.error(
                    f"names '{text}', which is outside the model's folder; use Allow Outside Files"
                )
            try:
                if path.is_file():  # and so no device or pipe, which might never end
                    return self._read_file(path)
            except OSError as error:
                raise uri.error(f"names '{text}', which cannot be read: {error.strerror}") from None
        raise uri.error(f"names the missing file '{text}'")
