"""Opens a G4MF file for reading: parses its JSON, and gives checked access to its bytes."""

from pathlib import Path

from ...scene.losses import Losses
from ...storage.json_text import parse_json
from ...storage.json_tree import FormatError, JsonNode, Refused
from ...storage.limits import MAX_DIMENSIONS, max_unpacked_bytes
from ...storage.uris import Files
from .container import JSON_CHUNK, MAGIC, PLAIN, Chunk, decode, read_chunks
from .losses import G4mfLoss
from .options import ReadOptions

# G4MF's index for "no item", such as a joint with no bone or a surface with no material override.
NO_INDEX = -1

# From here on, a JSON number cannot hold every integer.
_MAX_BYTES = 2**53


class Source:
    """A G4MF file that is being read, with the options and the warnings of that read.

    A *table* is a top-level array such as `/meshes`, and a *reference* is a JSON value that indexes one.
    """

    def __init__(self, path: Path, options: ReadOptions, losses: Losses) -> None:
        self.path = path
        self.options = options
        self.losses = losses
        self._chunks: list[Chunk] = []
        self._tables: dict[str, list[JsonNode]] = {}
        self._buffers: dict[int, memoryview] = {}
        self.files = Files(path, options.allow_outside_files)
        # These broken rules do not stop an import, but validation reports them.
        self.broken_rules: list[FormatError] = []
        self._decompressed_bytes = 0
        self.root = self._read_json(self.files.read(path))
        self.dimension = _read_dimension(self.root["asset"]["dimension"])
        for extension in self.root["asset"]["extensionsRequired"]:
            raise extension.refusal(f"requires {extension.text()}, which Polykeep does not support")
        for extension in self.root["asset"]["extensionsUsed"]:
            losses.add(G4mfLoss.G4MF_EXTENSIONS, extension.text())

    def note_broken_rule(self, node: JsonNode, rule: str) -> None:
        """Records that `node` breaks a rule in a way that leaves its meaning clear, so reading can go on."""
        self.broken_rules.append(node.error(rule))
        self.losses.add(G4mfLoss.G4MF_BROKEN_RULES, f"{node.path} {rule}")

    def table(self, name: str) -> list[JsonNode]:
        """Returns the items of a table. A missing table is empty."""
        if name not in self._tables:
            self._tables[name] = list(self.root[name])
        return self._tables[name]

    def index_in(self, table: str, reference: JsonNode, default: int | None = None) -> int:
        """Returns the index that `reference` holds, after checking that the table has such an item."""
        index = reference.index(default=default)
        if index >= len(self.table(table)):
            raise reference.error(f"must be an index into /{table}, which has {len(self.table(table))} items")
        return index

    def item(self, table: str, reference: JsonNode) -> JsonNode:
        """Returns the item of the table that `reference` points to."""
        return self.table(table)[self.index_in(table, reference)]

    def read_buffer_view(self, reference: JsonNode) -> memoryview:
        view = self.item("bufferViews", reference)
        buffer = self._buffer(self.index_in("buffers", view["buffer"], default=0))
        start = view["byteOffset"].index(_MAX_BYTES, default=0)
        end = start + view["byteLength"].index(_MAX_BYTES)
        if end > len(buffer):
            raise view.error(f"must lie within its buffer, but ends at byte {end} of {len(buffer)}")
        return buffer[start:end]

    def _read_json(self, content: memoryview) -> JsonNode:
        """Parses the JSON of a text file or a binary file, and keeps the chunks of a binary one."""
        if content[: len(MAGIC)] == MAGIC:
            self._chunks = read_chunks(content)
            json_chunk = next((chunk for chunk in self._chunks if chunk.type == JSON_CHUNK), None)
            if json_chunk is None:
                raise FormatError("it has no JSON chunk")
            content = self._decode(json_chunk.data, json_chunk.encoding, None, "its JSON chunk")
        text = bytes(content)
        root = parse_json(text, "binary G4MF")
        is_utf16_or_utf32 = b"\0" in text[:4]
        if is_utf16_or_utf32 or not text.lstrip(b" \t\n\r").startswith(b"{"):
            self.note_broken_rule(JsonNode(None, "the JSON"), "must be UTF-8 with no byte-order mark")
        elif b"\r" in text:
            self.note_broken_rule(JsonNode(None, "the JSON"), "must have no carriage returns")
        return root

    def _decode(self, data: memoryview, encoding: bytes, length: int | None, label: str) -> memoryview:
        """Decompresses `data` if it is compressed. `length` is the decompressed size, if the file gives one.

        All compressed data in a file shares one size limit, which grows with the bytes read from disk.
        """
        if encoding == PLAIN:
            return data
        allowed = max_unpacked_bytes(self.files.bytes_read) - self._decompressed_bytes
        if length is None or length <= allowed:
            # One byte more than is allowed shows whether data of unknown length is too long.
            decompressed = decode(data, encoding, allowed + 1 if length is None else length, label)
            if len(decompressed) <= allowed:
                self._decompressed_bytes += len(decompressed)
                return decompressed
        raise Refused(f"{label} inflates to far more than the file's size can account for")

    def _buffer(self, index: int) -> memoryview:
        """Returns the decompressed bytes of a buffer, which is loaded on first use."""
        if index not in self._buffers:
            buffer = self.table("buffers")[index]
            length = buffer["byteLength"].index(_MAX_BYTES)
            encoding_name = buffer["encoding"] or buffer["compression"]
            encoding = encoding_name.text().encode("latin-1", "replace") if encoding_name else PLAIN
            data = self._decode(self._stored_bytes(buffer, index, encoding), encoding, length, buffer.path)
            if len(data) < length:
                raise buffer["byteLength"].error(f"must not exceed the {len(data)} bytes that the buffer has")
            self._buffers[index] = data[:length]
        return self._buffers[index]

    def _stored_bytes(self, buffer: JsonNode, index: int, encoding: bytes) -> memoryview:
        """Returns a buffer's bytes from its URI or its chunk, still compressed if they are stored so."""
        if buffer["uri"] and buffer["chunk"]:
            raise buffer.error("must not have both a uri and a chunk")
        if buffer["uri"]:
            return self.files.load(buffer["uri"])
        if not self._chunks:
            raise buffer.error("must have a uri in a text file")
        # In the 2025-09 revision, the buffers follow the JSON chunk in order.
        chunk_index = buffer["chunk"].index(default=index + 1)
        if chunk_index >= len(self._chunks):
            raise buffer["chunk"].error(f"must name one of the file's {len(self._chunks)} chunks")
        chunk = self._chunks[chunk_index]
        if chunk.encoding != encoding:
            raise buffer["encoding"].error("must match the encoding of the buffer's chunk")
        return chunk.data


def _read_dimension(node: JsonNode) -> int:
    """Returns the file's number of dimensions. Zero is invalid; too many are valid, but are refused."""
    dimension = node.index()
    rule = f"must be from 1 to {MAX_DIMENSIONS} to be imported"
    if dimension == 0:
        raise node.error(rule)
    if dimension > MAX_DIMENSIONS:
        raise node.refusal(rule)
    return dimension
