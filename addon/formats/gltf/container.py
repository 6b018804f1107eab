"""The outside of a glTF file: the chunks of a .glb, or the text of a .gltf."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...storage.json_text import parse_json
from ...storage.json_tree import FormatError, JsonNode
from .structure import with_integers

_MAGIC, JSON_CHUNK, BINARY_CHUNK = b"glTF", b"JSON", b"BIN\0"
_FILE_HEADER, _CHUNK_HEADER = struct.Struct("<4sII"), struct.Struct("<I4s")


class Container(NamedTuple):
    root: JsonNode
    binary: memoryview | None


def read_container(content: memoryview) -> Container:
    """Its JSON has integers wherever they are spelled as 3.0."""
    root, binary = _read_chunks(content)
    return Container(JsonNode(with_integers(root.value), root.path), binary)


def is_binary(content: bytes | memoryview) -> bool:
    return content[:4] == _MAGIC


def chunks(content: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The type and the data of each chunk of a .glb."""
    end = _FILE_HEADER.size
    while end < len(content):
        kind, data, end = _chunk(content, end)
        yield kind, data


def _read_chunks(content: memoryview) -> Container:
    if not is_binary(content):
        return Container(parse_json(bytes(content), "binary glTF"), None)
    if len(content) < _FILE_HEADER.size:
        raise FormatError("it ends inside its header")
    _, version, size = _FILE_HEADER.unpack_from(content)
    if version != 2:
        raise FormatError(f"its binary version is {version}; only 2 is known")
    if size != len(content):
        raise FormatError(f"its header says {size} bytes, but it has {len(content)}")
    kind, text, end = _chunk(content, _FILE_HEADER.size)
    if kind != JSON_CHUNK:
        raise FormatError("its first chunk must be JSON")
    root = parse_json(bytes(text), "sound binary glTF")
    if end == size:
        return Container(root, None)
    kind, binary, _ = _chunk(content, end)
    return Container(root, binary if kind == BINARY_CHUNK else None)


def _chunk(content: memoryview, offset: int) -> tuple[bytes, memoryview, int]:
    """Its type, its data and where it ends."""
    start = offset + _CHUNK_HEADER.size
    if start <= len(content):
        length, kind = _CHUNK_HEADER.unpack_from(content, offset)
        if start + length <= len(content):
            return kind, content[start : start + length], start + length
    raise FormatError(f"the chunk at byte {offset} runs past the end of the file")


def read_json(path: Path) -> JsonNode:
    """Of a file that was just written, without its binary data."""
    with path.open("rb") as file:
        start = file.read(_FILE_HEADER.size + _CHUNK_HEADER.size)
        text = (
            file.read(_CHUNK_HEADER.unpack_from(start, _FILE_HEADER.size)[0])
            if is_binary(start)
            else start + file.read()
        )
    return parse_json(text, "binary glTF")


def write_glb(path: Path, text: bytes, buffer: memoryview) -> None:
    text += b" " * (-len(text) % 4)
    size = _FILE_HEADER.size + _CHUNK_HEADER.size + len(text)
    path.write_bytes(_FILE_HEADER.pack(_MAGIC, 2, size) + _CHUNK_HEADER.pack(len(text), JSON_CHUNK) + text)
    if buffer:
        append_to_buffer(path, [buffer])


def append_to_buffer(path: Path, blocks: list[memoryview]) -> None:
    """Add bytes, a multiple of four in all, to the binary chunk of a .glb, which is made if it has none."""
    with path.open("r+b") as file:
        magic, version, size = _FILE_HEADER.unpack(file.read(_FILE_HEADER.size))
        data_start = (
            file.seek(_CHUNK_HEADER.unpack(file.read(_CHUNK_HEADER.size))[0], os.SEEK_CUR)
            + _CHUNK_HEADER.size
        )
        old_end = max(size, data_start)
        end = old_end + sum(map(len, blocks))
        if end >= 2**32:
            raise FormatError("a .glb holds at most 4 GiB; use the Compact layout, .gltf or G4MF")
        file.write(_CHUNK_HEADER.pack(end - data_start, BINARY_CHUNK))
        file.seek(0)
        file.write(_FILE_HEADER.pack(magic, version, end))
        file.seek(old_end)
        file.writelines(blocks)
