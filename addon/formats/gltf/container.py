"""Reads and writes the container of a glTF file: the chunks of a .glb, or the text of a .gltf."""

import os
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...storage.json_text import parse_json
from ...storage.json_tree import FormatError, JsonNode
from .structure import with_integers

JSON_CHUNK = b"JSON"
BINARY_CHUNK = b"BIN\0"

_MAGIC = b"glTF"
_GLB_VERSION = 2
_GLB_SIZE_LIMIT = 2**32
# The magic, the version and the size of the file.
_FILE_HEADER = struct.Struct("<4sII")
# The length of the chunk's data, and the chunk's type.
_CHUNK_HEADER = struct.Struct("<I4s")


class Container(NamedTuple):
    """The parsed JSON of a glTF file, and its binary chunk if it has one."""

    root: JsonNode
    binary: memoryview | None


def read_container(content: memoryview) -> Container:
    """Parses a .glb or a .gltf. Whole numbers that the JSON spells like 3.0 become integers."""
    root, binary = _read_glb(content) if is_binary(content) else _read_gltf(content)
    return Container(JsonNode(with_integers(root.value), root.path), binary)


def is_binary(content: bytes | memoryview) -> bool:
    """Tells whether the content starts as a .glb does."""
    return content[: len(_MAGIC)] == _MAGIC


def chunks(content: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Yields the type and the data of each chunk of a .glb."""
    offset = _FILE_HEADER.size
    while offset < len(content):
        chunk_type, data, offset = _read_chunk(content, offset)
        yield chunk_type, data


def _read_gltf(content: memoryview) -> Container:
    return Container(parse_json(bytes(content), "binary glTF"), None)


def _read_glb(content: memoryview) -> Container:
    if len(content) < _FILE_HEADER.size:
        raise FormatError("it ends inside its header")
    _, version, size = _FILE_HEADER.unpack_from(content)
    if version != _GLB_VERSION:
        raise FormatError(f"its binary version is {version}; only {_GLB_VERSION} is known")
    if size != len(content):
        raise FormatError(f"its header says {size} bytes, but it has {len(content)}")
    chunk_type, text, json_end = _read_chunk(content, _FILE_HEADER.size)
    if chunk_type != JSON_CHUNK:
        raise FormatError("its first chunk must be JSON")
    root = parse_json(bytes(text), "sound binary glTF")
    if json_end == size:
        return Container(root, None)
    chunk_type, binary, _ = _read_chunk(content, json_end)
    return Container(root, binary if chunk_type == BINARY_CHUNK else None)


def _read_chunk(content: memoryview, offset: int) -> tuple[bytes, memoryview, int]:
    """Returns the type and the data of the chunk at `offset`, and the offset at which the chunk ends."""
    start = offset + _CHUNK_HEADER.size
    if start <= len(content):
        length, chunk_type = _CHUNK_HEADER.unpack_from(content, offset)
        end = start + length
        if end <= len(content):
            return chunk_type, content[start:end], end
    raise FormatError(f"the chunk at byte {offset} runs past the end of the file")


def read_json(path: Path) -> JsonNode:
    """Reads only the JSON of a file. It trusts the headers, so the file must be one that was just written."""
    with path.open("rb") as file:
        headers = file.read(_FILE_HEADER.size + _CHUNK_HEADER.size)
        if is_binary(headers):
            json_length, _ = _CHUNK_HEADER.unpack_from(headers, _FILE_HEADER.size)
            text = file.read(json_length)
        else:
            text = headers + file.read()
    return parse_json(text, "binary glTF")


def write_glb(path: Path, text: bytes, buffer: memoryview) -> None:
    """Writes a .glb with `text` as its JSON chunk and, unless it is empty, `buffer` as its binary chunk."""
    path.write_bytes(glb_bytes(text))
    if buffer:
        append_to_buffer(path, [buffer])


def glb_bytes(text: bytes, buffer: bytes = b"") -> bytes:
    """Returns a .glb with `text` as its JSON chunk and, unless it is empty, `buffer` as its binary chunk."""
    text += b" " * (-len(text) % 4)
    parts = [_CHUNK_HEADER.pack(len(text), JSON_CHUNK), text]
    if buffer:
        padding = bytes(-len(buffer) % 4)
        parts += [_CHUNK_HEADER.pack(len(buffer) + len(padding), BINARY_CHUNK), buffer, padding]
    size = _FILE_HEADER.size + sum(map(len, parts))
    return b"".join([_FILE_HEADER.pack(_MAGIC, _GLB_VERSION, size), *parts])


def append_to_buffer(path: Path, blocks: list[memoryview]) -> None:
    """Appends bytes to the binary chunk of a .glb, and creates that chunk if the file has none.

    The total length of the blocks must be a multiple of four.
    """
    with path.open("r+b") as file:
        magic, version, size = _FILE_HEADER.unpack(file.read(_FILE_HEADER.size))
        json_length, _ = _CHUNK_HEADER.unpack(file.read(_CHUNK_HEADER.size))
        json_end = file.seek(json_length, os.SEEK_CUR)
        data_start = json_end + _CHUNK_HEADER.size
        old_end = max(size, data_start)
        new_end = old_end + sum(map(len, blocks))
        if new_end >= _GLB_SIZE_LIMIT:
            raise FormatError("a .glb holds at most 4 GiB; use the Compact layout, .gltf or G4MF")
        file.write(_CHUNK_HEADER.pack(new_end - data_start, BINARY_CHUNK))
        file.seek(0)
        file.write(_FILE_HEADER.pack(magic, version, new_end))
        file.seek(old_end)
        file.writelines(blocks)
