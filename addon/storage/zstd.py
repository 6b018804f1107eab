"""Compresses and decompresses with Zstandard, within a limit on how far a file's data may inflate."""

import threading
from collections.abc import Sequence
from functools import cache

import numpy as np

from .json_tree import FormatError

_LEVEL = 3
_TEXT_LEVEL = 7
# This is the widest window that decoders accept by default. It lets one array repeat another.
_WINDOW_LOG = 27
# Below this size, threads and a long window cost more time than they save.
_LARGE_BYTES = 2**20
_LARGE_DATA_PARAMETERS = {
    "window_log": _WINDOW_LOG,
    "enable_ldm": True,
    "threads": -1,
    "job_size": 2**25,
    "min_match": 4,
}


class _Contexts(threading.local):
    """A compressor and a decompressor for each thread.

    They are reused, because creating one takes longer than passing a small mesh through it.
    """

    def __init__(self) -> None:
        import zstandard

        self.compressor = zstandard.ZstdCompressor(_LEVEL, write_checksum=True)
        self.decompressor = zstandard.ZstdDecompressor()


@cache
def _contexts() -> _Contexts:
    return _Contexts()


def compress(parts: Sequence[bytes | memoryview]) -> list[bytes]:
    """Compresses the parts into one frame, and returns it in pieces.

    The bytes are the same for any number of processors.
    """
    import zstandard

    size = sum(map(len, parts))
    if size <= _LARGE_BYTES:
        return [_contexts().compressor.compress(b"".join(parts))]
    parameters = zstandard.ZstdCompressionParameters.from_level(
        _LEVEL, source_size=size, write_checksum=True, **_LARGE_DATA_PARAMETERS
    )
    stream = zstandard.ZstdCompressor(compression_params=parameters).compressobj(size=size)
    return [*map(stream.compress, parts), stream.flush()]


def compress_text(text: bytes) -> bytes:
    """Compresses text into one frame. A higher level is worth its time here, which it is not for arrays."""
    import zstandard

    return zstandard.ZstdCompressor(_TEXT_LEVEL, write_checksum=True).compress(text)


def decompress(data: bytes | memoryview, max_bytes: int, label: str) -> memoryview:
    """Returns at most `max_bytes` of decompressed data, whatever size the data declares.

    Invalid data raises a FormatError that calls it `label`.
    """
    import zstandard

    try:
        declared_size = max(zstandard.frame_content_size(data), 0)
        # A large frame would leave a large window behind in the reused context, so it gets a new one.
        is_small = 0 < declared_size <= _LARGE_BYTES
        context = _contexts().decompressor if is_small else zstandard.ZstdDecompressor()
        stream = context.stream_reader(data, read_across_frames=True)
        # One spare byte shows whether there is more data than was declared.
        result = np.empty(min(declared_size + 1, max_bytes), np.uint8)
        filled = 0
        while filled < max_bytes:
            if filled == len(result):
                extra_bytes = min(filled + _LARGE_BYTES, max_bytes - filled)
                result = np.concatenate([result, np.empty(extra_bytes, np.uint8)])
            count = stream.readinto(result[filled:].data)
            if not count:
                break
            filled += count
    except zstandard.ZstdError as error:
        raise FormatError(f"{label} is not valid Zstd data: {error}") from None
    return result[:filled].data
