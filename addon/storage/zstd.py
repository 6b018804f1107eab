"""Zstandard, within the limit on how far a file's data may inflate."""

import io
from collections.abc import Sequence

from .json_tree import FormatError

_STEP = 2**24
_LEVEL = 3
# The widest that decoders accept without being asked. It lets one array repeat another.
_WINDOW = 27
# Below this, threads and a long window cost more time than they save.
_LARGE = 2**20


def compress(parts: Sequence[bytes | memoryview]) -> list[bytes]:
    """One frame. It is the same for any number of processors."""
    import zstandard

    size = sum(map(len, parts))
    large = {"window_log": _WINDOW, "enable_ldm": True, "threads": -1} if size > _LARGE else {}
    settings = zstandard.ZstdCompressionParameters.from_level(
        _LEVEL, source_size=size, write_checksum=True, **large
    )
    stream = zstandard.ZstdCompressor(compression_params=settings).compressobj(size=size)
    return [*map(stream.compress, parts), stream.flush()]


def decompress(data: bytes | memoryview, max_bytes: int, label: str) -> memoryview:
    """No further than `max_bytes`, whatever the data claims."""
    import zstandard

    result = bytearray()
    try:
        stream = zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data), read_across_frames=True)
        while len(result) < max_bytes and (part := stream.read(min(_STEP, max_bytes - len(result)))):
            result += part
    except zstandard.ZstdError as error:
        raise FormatError(f"{label} is not valid Zstd data: {error}") from None
    return memoryview(result)
