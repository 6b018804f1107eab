"""Reads and writes G4MF's containers: the chunks of a .g4b, the text of a .g4tf, and their compression."""

import base64
import json
import re
import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...storage.json_tree import FormatError
from ...storage.limits import max_unpacked_bytes
from ...storage.zstd import compress, decompress
from .options import Container, WriteOptions

MAGIC = b"G4MF"
_BINARY_VERSION = bytes(4)

# These are the types of chunks.
JSON_CHUNK = b"JSON"
_BLOB_CHUNK = b"BLOB"

# These are the encodings of chunks and buffers.
PLAIN = bytes(4)
_ZSTD = b"Zstd"

_DATA_URI_PREFIX = "data:application/octet-stream;base64,"

# The file's header is its magic, version and size. A chunk's header is its type, encoding and size.
_HEADER = struct.Struct("<4s4sQ")
_CHUNK_ALIGNMENT = 16

# Data stays in separate blocks until it is written, so that large arrays are not copied.
_Blocks = Sequence[bytes | memoryview]


class Chunk(NamedTuple):
    """A chunk of a binary file. Its data is as stored, and so may be compressed."""

    type: bytes
    encoding: bytes
    data: memoryview


class _Encoded(NamedTuple):
    """Data that is ready to be written, and the encoding that it is in."""

    encoding: bytes
    blocks: _Blocks


def write_container(
    path: Path, document: dict[str, Any], buffer: _Blocks | None, options: WriteOptions
) -> None:
    """Writes the JSON document and its buffer, which is None if the document has no buffer views."""
    encoded = None
    if buffer is not None:
        encoded = _encode(buffer, options.compress)
        document = document | {"buffers": [_write_buffer(path, _length(buffer), encoded, options)]}
    if options.container is Container.BINARY:
        _write_binary_file(path, document, encoded, options.compress)
    else:
        path.write_bytes(json.dumps(document, indent="\t", allow_nan=False).encode() + b"\n")


def _write_buffer(path: Path, byte_length: int, buffer: _Encoded, options: WriteOptions) -> dict[str, Any]:
    """Returns the buffer's JSON. A separate buffer is also written, to a file beside `path`."""
    item: dict[str, Any] = {"byteLength": byte_length}
    if buffer.encoding == _ZSTD:
        item["compression" if options.is_old_revision else "encoding"] = _ZSTD.decode()
    if options.container is Container.EMBEDDED:
        item["uri"] = _DATA_URI_PREFIX + base64.b64encode(b"".join(buffer.blocks)).decode()
    elif options.container is Container.SEPARATE:
        buffer_path = path.with_name(_buffer_file_name(path.name))
        with buffer_path.open("wb") as file:
            file.writelines(buffer.blocks)
        item["uri"] = buffer_path.name
    elif not options.is_old_revision:
        item["chunk"] = 1
    return item


def _write_binary_file(
    path: Path, document: dict[str, Any], buffer: _Encoded | None, use_compression: bool
) -> None:
    compact_json = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    text = _encode([compact_json], use_compression)
    blocks = [_HEADER.pack(JSON_CHUNK, text.encoding, _length(text.blocks)), *text.blocks]
    if buffer is not None:
        padding_byte = b"\0" if text.encoding == _ZSTD else b" "
        blocks.append(padding_byte * _padding_after(_length(text.blocks)))
        blocks += [_HEADER.pack(_BLOB_CHUNK, buffer.encoding, _length(buffer.blocks)), *buffer.blocks]
    with path.open("wb") as file:
        file.write(_HEADER.pack(MAGIC, _BINARY_VERSION, _HEADER.size + _length(blocks)))
        file.writelines(blocks)


def _buffer_file_name(model_name: str) -> str:
    """Returns a name for a separate buffer that needs no URI escaping, which Godot 4D would not undo."""
    safe_name = re.sub(r"[^A-Za-z0-9._-]", "_", model_name)
    # The model's suffix stays, because "scene.bin" belongs to a "scene.gltf" in the same folder.
    if safe_name == model_name:
        return f"{model_name}.bin"
    # A checksum keeps apart the names that differ only in replaced characters.
    checksum = zlib.crc32(model_name.encode(errors="replace"))
    return f"{safe_name}-{checksum:08x}.bin"


def read_chunks(content: memoryview) -> list[Chunk]:
    """Checks the header of a binary file, and returns its chunks."""
    if len(content) < 2 * _HEADER.size:
        raise FormatError(f"a binary G4MF file must have at least 32 bytes, not {len(content)}")
    _, version, file_size = _HEADER.unpack_from(content)
    if version != _BINARY_VERSION:
        raise FormatError(f"its binary version is {int.from_bytes(version, 'little')}; only 0 is known")
    if file_size != len(content):
        raise FormatError(f"its header says {file_size} bytes, but it has {len(content)}")
    chunks: list[Chunk] = []
    offset = _HEADER.size
    while offset < file_size:
        chunk = _read_chunk(content, offset)
        if chunk is None:
            raise FormatError(f"chunk {len(chunks)}, at byte {offset}, runs past the end of the file")
        chunks.append(chunk)
        end = offset + _HEADER.size + len(chunk.data)
        offset = end + _padding_after(end)
    return chunks


def _read_chunk(content: memoryview, offset: int) -> Chunk | None:
    """Returns the chunk at `offset`, or None if its header or its data is cut short."""
    start = offset + _HEADER.size
    if start > len(content):
        return None
    chunk_type, encoding, size = _HEADER.unpack_from(content, offset)
    if start + size > len(content):
        return None
    return Chunk(chunk_type, encoding, content[start : start + size])


def decode(data: memoryview, encoding: bytes, max_bytes: int, label: str) -> memoryview:
    """Decompresses at most `max_bytes`, whatever size the data claims. `label` names the data in errors."""
    if encoding != _ZSTD:
        raise FormatError(f"{label} has the encoding {encoding.decode('latin-1')!r}; only Zstd is known")
    return decompress(data, max_bytes, label)


def _encode(blocks: _Blocks, use_compression: bool) -> _Encoded:
    """Compresses the data if asked to, unless it would shrink so far that the reader would refuse it."""
    if use_compression:
        compressed: _Blocks = [*compress(blocks)]
        # A file's two chunks share the reader's limit, so each may use half.
        if _length(blocks) <= max_unpacked_bytes(_length(compressed)) // 2:
            return _Encoded(_ZSTD, compressed)
    return _Encoded(PLAIN, blocks)


def _length(blocks: _Blocks) -> int:
    return sum(map(len, blocks))


def _padding_after(length: int) -> int:
    """Returns the number of bytes from `length` to where the next chunk may start."""
    return -length % _CHUNK_ALIGNMENT
