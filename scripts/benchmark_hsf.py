"""Times the EdgeBreaker codec at two sizes, and puts its bytes beside Draco's at the same bits."""

import time
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

import DracoPy
import numpy as np

from polykeep.formats.hsf.edgebreaker import decode, encode

_SIZES = (100_000, 1_000_000)
_BITS = 16
_RUNS = 3


def bumpy_torus(triangle_count: int) -> tuple[np.ndarray, np.ndarray]:
    """It has a handle, which EdgeBreaker must cut, and seeded noise of a tenth of an edge."""
    side = round(np.sqrt(triangle_count / 2))
    i, j = np.divmod(np.arange(side * side), side)
    u, v = i * 2 * np.pi / side, j * 2 * np.pi / side
    points = np.column_stack([(2 + np.cos(v)) * np.cos(u), (2 + np.cos(v)) * np.sin(u), np.sin(v)])
    points += np.random.default_rng(0).uniform(-0.1, 0.1, points.shape) * 2 * np.pi / side
    a, b, c, d = ((i + di) % side * side + (j + dj) % side for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return points.astype(np.float32), np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)


def best_time(work: Callable[[], Any]) -> tuple[float, Any]:
    """In seconds of processor time, and the result."""
    times = []
    for _ in range(_RUNS):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def main() -> None:
    print("| Triangles | Codec | Encode (s) | Decode (s) | Bytes a triangle |\n|---|---|---|---|---|")
    for size in _SIZES:
        points, triangles = bumpy_torus(size)
        codecs: dict[str, tuple[Callable[..., bytes], Callable[[bytes], Any]]] = {
            "Polykeep": (
                lambda points, triangles: zlib.compress(encode(triangles, points, bits=_BITS)[0]),
                lambda data: decode(memoryview(zlib.decompress(data))).triangles,
            ),
            "Draco": (
                partial(DracoPy.encode, quantization_bits=_BITS, compression_level=7),
                lambda data: DracoPy.decode(data).faces,
            ),
        }
        for name, (pack, unpack) in codecs.items():
            encoding, data = best_time(partial(pack, points, triangles))
            decoding, returned = best_time(partial(unpack, data))
            if len(returned) != len(triangles):
                raise SystemExit(f"{name} returned {len(returned)} of {len(triangles)} triangles")
            count = len(triangles)
            print(
                f"| {count:,} | {name} | {encoding:.2f} | {decoding:.2f} | {len(data) / count:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
