"""A G4MF file that is being read: its JSON, and checked access to its bytes."""

from pathlib import Path

from ...scene.losses import Losses
from ...storage.json_text import parse_json
from ...storage.json_tree import FormatError, JsonNode, Refused
from ...storage.limits import MAX_DIMENSIONS, max_unpacked_bytes
from ...storage.uris import Files
from .container import JSON_CHUNK, MAGIC, PLAIN, Chunk, decoded, read_chunks
from .losses import G4mfLoss
from .options import ReadOptions

_MAX_BYTES = 2**53


class Source:
    def __init__(self, path: Path, options: ReadOptions, losses: Losses) -> None:
        self.path = path
        self.options = options
        self.losses = losses
        self._chunks: list[Chunk] = []
        self._tables: dict[str, list[JsonNode]] = {}
        self._buffers: dict[int, memoryview] = {}
        self.files = Files(path, options.allow_outside_files)
        # Those that reading gets past.
        self.broken_rules: list[FormatError] = []
        self._inflated_bytes = 0
        self.root = self._read_json(self.files.read(path))
        self.dimension = self.root["asset"]["dimension"].index()
        if not 1 <= self.dimension <= MAX_DIMENSIONS:
            node = self.root["asset"]["dimension"]
            fault = node.refusal if self.dimension else node.error
            raise fault(f"must be from 1 to {MAX_DIMENSIONS} to be imported")
        for extension in self.root["asset"]["extensionsRequired"]:
            raise extension.refusal(f"requires {extension.text()}, which Polykeep does not support")
        for extension in self.root["asset"]["extensionsUsed"]:
            losses.add(G4mfLoss.G4MF_EXTENSIONS, extension.text())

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

    def _decoded(self, data: memoryview, encoding: bytes, length: int | None, label: str) -> memoryview:
        """All that is inflated shares one allowance, which grows with the bytes on disk."""
        if encoding == PLAIN:
            return data
        allowed = max_unpacked_bytes(self.files.bytes_read) - self._inflated_bytes
        if length is None or length <= allowed:
            inflated = decoded(data, encoding, allowed + 1 if length is None else length, label)
            if len(inflated) <= allowed:
                self._inflated_bytes += len(inflated)
                return inflated
        raise Refused(f"{label} inflates to far more than the file's size can account for")

    def repaired(self, node: JsonNode, rule: str) -> None:
        self.broken_rules.append(node.error(rule))
        self.losses.add(G4mfLoss.G4MF_BROKEN_RULES, f"{node.path} {rule}")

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
        start = view["byteOffset"].index(_MAX_BYTES, default=0)
        end = start + view["byteLength"].index(_MAX_BYTES)
        if end > len(buffer):
            raise view.error(f"must lie within its buffer, but ends at byte {end} of {len(buffer)}")
        return buffer[start:end]

    def _buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            buffer = self.table("buffers")[index]
            length = buffer["byteLength"].index(_MAX_BYTES)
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
            return self.files.load(buffer["uri"])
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
