"""The outside of a G4MF file: the chunks of a .g4b, the text of a .g4tf, and Zstandard."""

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

MAGIC, JSON_CHUNK, BLOB_CHUNK, PLAIN, ZSTD = b"G4MF", b"JSON", b"BLOB", bytes(4), b"Zstd"
DATA_URI = "data:application/octet-stream;base64,"

_HEADER = struct.Struct("<4s4sQ")  # for the file and for each chunk
_ALIGNMENT = 16

_Parts = Sequence[bytes | memoryview]


class Chunk(NamedTuple):
    type: bytes
    encoding: bytes
    data: memoryview


def write_container(
    path: Path, document: dict[str, Any], buffer: _Parts | None, options: WriteOptions
) -> None:
    """`buffer` is None if the document has no views. A separate buffer goes beside `path`."""
    encoding, data = _encoded(buffer or [], options.compress)
    if buffer is not None:
        entry: dict[str, Any] = {"byteLength": _length(buffer)}
        if encoding == ZSTD:
            entry["compression" if options.is_old else "encoding"] = ZSTD.decode()
        if options.container is Container.EMBEDDED:
            entry["uri"] = DATA_URI + base64.b64encode(b"".join(data)).decode()
        elif options.container is Container.SEPARATE:
            side_file = path.with_name(_side_name(path.name))
            with side_file.open("wb") as file:
                file.writelines(data)
            entry["uri"] = side_file.name
        elif not options.is_old:
            entry["chunk"] = 1
        document = document | {"buffers": [entry]}

    if options.container is not Container.BINARY:
        path.write_bytes(json.dumps(document, indent="\t", allow_nan=False).encode() + b"\n")
        return
    compact = json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
    text_encoding, text = _encoded([compact], options.compress)
    parts = [_HEADER.pack(JSON_CHUNK, text_encoding, _length(text)), *text]
    if buffer is not None:
        padding = (b"\0" if text_encoding == ZSTD else b" ") * (-_length(text) % _ALIGNMENT)
        parts += [padding, _HEADER.pack(BLOB_CHUNK, encoding, _length(data)), *data]
    with path.open("wb") as file:
        file.write(_HEADER.pack(MAGIC, bytes(4), _HEADER.size + _length(parts)))
        file.writelines(parts)


def _side_name(name: str) -> str:
    """One that needs no escaping, which Godot 4D would not undo. A checksum keeps such names apart."""
    plain = re.sub(r"[^A-Za-z0-9._-]", "_", name)
    # Not "scene.bin", which belongs to a "scene.gltf" in the same folder.
    return f"{name}.bin" if plain == name else f"{plain}-{zlib.crc32(name.encode(errors='replace')):08x}.bin"


def read_chunks(content: memoryview) -> list[Chunk]:
    if len(content) < 2 * _HEADER.size:
        raise FormatError(f"a binary G4MF file must have at least 32 bytes, not {len(content)}")
    _, version, size = _HEADER.unpack_from(content)
    if version != bytes(4):
        raise FormatError(f"its binary version is {int.from_bytes(version, 'little')}; only 0 is known")
    if size != len(content):
        raise FormatError(f"its header says {size} bytes, but it has {len(content)}")
    chunks: list[Chunk] = []
    offset = _HEADER.size
    while offset < size:
        start = offset + _HEADER.size
        if start > size or (header := _HEADER.unpack_from(content, offset))[2] > size - start:
            raise FormatError(f"chunk {len(chunks)}, at byte {offset}, runs past the end of the file")
        end = start + header[2]
        chunks.append(Chunk(header[0], header[1], content[start:end]))
        offset = end + -end % _ALIGNMENT
    return chunks


def decoded(data: memoryview, encoding: bytes, max_bytes: int, label: str) -> memoryview:
    """Compressed data is inflated no further than `max_bytes`, whatever it claims."""
    if encoding != ZSTD:
        raise FormatError(f"{label} has the encoding {encoding.decode('latin-1')!r}; only Zstd is known")
    return decompress(data, max_bytes, label)


def _length(parts: _Parts) -> int:
    return sum(map(len, parts))


def _encoded(data: _Parts, is_compressed: bool) -> tuple[bytes, _Parts]:
    """Data stays plain where it would shrink so far that our own reader refuses it."""
    if not is_compressed:
        return PLAIN, data
    packed: _Parts = [*compress(data)]
    # Half, because a file's two chunks share the reader's allowance.
    return (ZSTD, packed) if _length(data) <= max_unpacked_bytes(_length(packed)) // 2 else (PLAIN, data)
