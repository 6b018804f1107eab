"""Zstandard, within the limit on how far a file's data may inflate."""

import threading
from collections.abc import Sequence
from functools import cache

import numpy as np

from .json_tree import FormatError

_LEVEL = 3
# The widest that decoders accept without being asked. It lets one array repeat another.
_WINDOW = 27
# Below this, threads and a long window cost more time than they save.
_LARGE = 2**20
_FOR_LARGE = {"window_log": _WINDOW, "enable_ldm": True, "threads": -1, "job_size": 2**25, "min_match": 4}


class _Contexts(threading.local):
    """Making one takes longer than a small mesh takes to pass through it."""

    def __init__(self) -> None:
        import zstandard

        self.compressor = zstandard.ZstdCompressor(_LEVEL, write_checksum=True)
        self.decompressor = zstandard.ZstdDecompressor()


_contexts = cache(_Contexts)


def compress(parts: Sequence[bytes | memoryview]) -> list[bytes]:
    """One frame. It is the same for any number of processors."""
    import zstandard

    size = sum(map(len, parts))
    if size <= _LARGE:
        return [_contexts().compressor.compress(b"".join(parts))]
    settings = zstandard.ZstdCompressionParameters.from_level(
        _LEVEL, source_size=size, write_checksum=True, **_FOR_LARGE
    )
    stream = zstandard.ZstdCompressor(compression_params=settings).compressobj(size=size)
    return [*map(stream.compress, parts), stream.flush()]


def decompress(data: bytes | memoryview, max_bytes: int, label: str) -> memoryview:
    """No further than `max_bytes`, whatever the data claims."""
    import zstandard

    try:
        declared = max(zstandard.frame_content_size(data), 0)
        # A large frame leaves a large window behind in its context.
        context = _contexts().decompressor if 0 < declared <= _LARGE else zstandard.ZstdDecompressor()
        stream = context.stream_reader(data, read_across_frames=True)
        # One byte more shows whether the declared size was all.
        result, filled = np.empty(min(declared + 1, max_bytes), np.uint8), 0
        while filled < max_bytes and (count := stream.readinto(result[filled:].data)):
            filled += count
            if filled == len(result) < max_bytes:
                result = np.concatenate(
                    [result, np.empty(min(filled + _LARGE, max_bytes - filled), np.uint8)]
                )
    except zstandard.ZstdError as error:
        raise FormatError(f"{label} is not valid Zstd data: {error}") from None
    return result[:filled].data
