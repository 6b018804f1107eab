"""Compares the time and size of Polykeep's EdgeBreaker with Draco's, at two mesh sizes and the same bits."""

import time
import zlib
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import DracoPy
import numpy as np

from polykeep.formats.hsf.edgebreaker import decode, encode

_T = TypeVar("_T")

_TRIANGLE_COUNTS = (100_000, 1_000_000)
_BITS = 16
_DRACO_LEVEL = 7
_RUNS = 3


def bumpy_torus(triangle_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the points and triangles of a torus, with seeded noise of a tenth of an edge.

    A torus has a handle, which EdgeBreaker must cut.
    """
    side = round(np.sqrt(triangle_count / 2))
    rows, columns = np.divmod(np.arange(side * side), side)
    u = rows * 2 * np.pi / side
    v = columns * 2 * np.pi / side
    points = np.column_stack([(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)])
    points += np.random.default_rng(0).uniform(-0.1, 0.1, points.shape) * 2 * np.pi / side
    a, b, c, d = (
        (rows + row_step) % side * side + (columns + column_step) % side
        for row_step, column_step in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    return points.astype(np.float32), np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)


def best_time(work: Callable[[], _T]) -> tuple[float, _T]:
    """Runs `work` several times, and returns its shortest processor time in seconds and its result."""
    times = []
    for _ in range(_RUNS):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def polykeep_encode(points: np.ndarray, triangles: np.ndarray) -> bytes:
    """Encodes a mesh with EdgeBreaker and then zlib, as an HSF export does."""
    block, _ = encode(triangles, points, bits=_BITS)
    return zlib.compress(block)


def polykeep_decode(data: bytes) -> np.ndarray:
    return decode(memoryview(zlib.decompress(data))).triangles


def draco_encode(points: np.ndarray, triangles: np.ndarray) -> bytes:
    return DracoPy.encode(points, triangles, quantization_bits=_BITS, compression_level=_DRACO_LEVEL)


def draco_decode(data: bytes) -> np.ndarray:
    return DracoPy.decode(data).faces


_CODECS = {"Polykeep": (polykeep_encode, polykeep_decode), "Draco": (draco_encode, draco_decode)}


def main() -> None:
    """Prints the results as a Markdown table."""
    print("| Triangles | Codec | Encode (s) | Decode (s) | Bytes a triangle |\n|---|---|---|---|---|")
    for approximate_count in _TRIANGLE_COUNTS:
        points, triangles = bumpy_torus(approximate_count)
        count = len(triangles)
        for name, (encode_mesh, decode_triangles) in _CODECS.items():
            encode_time, data = best_time(partial(encode_mesh, points, triangles))
            decode_time, decoded = best_time(partial(decode_triangles, data))
            if len(decoded) != count:
                raise SystemExit(f"{name} returned {len(decoded)} of {count} triangles")
            row = f"| {count:,} | {name} | {encode_time:.2f} | {decode_time:.2f} | {len(data) / count:.2f} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
