"""The codec alone: any triangles return, and damaged data is refused by name."""

import struct
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polykeep.formats.hsf.bits import CascadeReader, pack_cascade
from polykeep.formats.hsf.edgebreaker import decode, encode
from polykeep.formats.hsf.edgebreaker.scheme_2 import read_quantised_layers
from polykeep.storage.json_tree import FormatError


def wound(triangles):
    return Counter(min(tuple(np.roll(triangle, turn)) for turn in range(3)) for triangle in triangles)


def grid(rows, columns, wraps):
    i, j = np.divmod(np.arange((rows - 1 + wraps[0]) * (columns - 1 + wraps[1])), columns - 1 + wraps[1])
    a, b, c, d = (
        (i + di) % rows * columns + (j + dj) % columns for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))
    )
    return np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)


def assert_returns(triangles, bits, seed=0):
    random = np.random.default_rng(seed)
    points = random.normal(5, (1, 10, 0.1), (triangles.max() + 1, 3)).astype(np.float32)
    normals = random.uniform(-1, 1, points.shape)
    block, order = encode(triangles, points, normals, bits)
    decoded = decode(memoryview(block))
    assert sorted(order) == np.unique(triangles).tolist()
    assert wound(order[decoded.triangles]) == wound(triangles)
    step = np.ptp(points[order].astype(float), axis=0) / (2**bits - 1)
    assert (np.abs(decoded.points - points[order]) <= step / 2 * (1 + 1e-6)).all()
    assert np.abs(decoded.normals - normals[order]).max() <= 1 / 1023
    return block


@settings(max_examples=300)
@given(st.lists(st.tuples(*[st.integers(0, 7)] * 3), min_size=1, max_size=30), st.integers(2, 24))
def test_any_soup_returns(triangles, bits):
    assert_returns(np.array(triangles), bits)


@settings(max_examples=200)
@given(st.integers(3, 24), st.integers(3, 24), st.tuples(st.booleans(), st.booleans()), st.integers(0, 999))
def test_sheets_tubes_and_tori_with_holes_fins_and_pinches_return(rows, columns, wraps, seed):
    random, triangles = np.random.default_rng(seed), grid(rows, columns, wraps)
    triangles = triangles[
        random.permutation(len(triangles))[random.choice([0, 0, 1, 3, len(triangles) // 3]) :]
    ]
    for _ in range(random.integers(3)):
        fin = [*triangles[random.integers(len(triangles)), :2], triangles.max() + 1]
        triangles = np.vstack([np.where(triangles == random.integers(rows * columns), 0, triangles), fin])
    assert_returns(np.vstack([triangles, triangles + 999]) if seed % 4 == 0 else triangles, 16, seed)


def test_long_strip_needs_no_recursion():
    assert_returns(grid(2, 5000, (False, False)), 12)


def test_one_triangle_is_the_published_layout():
    block, _ = encode(np.array([[0, 1, 2]]), np.float32([(0, 0, 0), (3, 0, 0), (3, 1, 0)]), bits=2)
    zero, three = "01", "11" + f"{31 + 3:06b}"
    digits = (zero * 3 + three + zero * 3 + three + zero).ljust(32, "0")
    table = struct.pack("<i6f3i", 0x60, 0, 0, 0, 3, 1, 0, 2, 2, 2)
    assert block == struct.pack("<4B5i", 1, 0, 1, 0, 1, 40, 4, 3, 0) + b"\2\0\0\0" + table + struct.pack(
        "<I", int(digits, 2)
    )


@pytest.mark.parametrize(("counts", "message"), [((3, 1), None), ((4, 0), "a form of EdgeBreaker scheme 2")])
def test_scheme_2_square(counts, message):
    """R and E make (0, 1, 2) and (0, 2, 3). The last point is predicted at (0, 2, 0), and is one lower."""
    wide = "".join(f"{value + 32767:016b}" for value in (*counts, 0, 0, 0, 3, 0, 0, 3, 2, 0))
    digits = ("01" + wide + "01" + "10" + "01").ljust(192, "0")
    points = b"".join(struct.pack("<I", int(digits[start : start + 32], 2)) for start in range(0, 192, 32))
    table = struct.pack("<i6f3i", 0x60, 0, 0, 0, 3, 3, 3, 2, 2, 2)
    block = memoryview(struct.pack("<4B5i", 2, 0, 3, 0, 2, 40, 24, 4, 0) + b"\3\2\0\0" + table + points)
    if message:
        with pytest.raises(FormatError, match=message):
            decode(block)
    else:
        assert decode(block).points.tolist() == [[0, 0, 0], [3, 0, 0], [3, 2, 0], [0, 1, 0]]


def test_handle_does_not_spoil_the_prediction():
    u, v = np.divmod(np.arange(100 * 100), 100) * np.array([[2 * np.pi / 100]])
    points = np.column_stack([(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)])
    block, _ = encode(grid(100, 100, (True, True)), points.astype(np.float32), bits=12)
    assert 8 * struct.unpack_from("<i", block, 12)[0] / points.size < 9  # bits for each coordinate


def test_every_width_of_sample():
    edges = 2 ** np.array([1, 5, 9, 13, 17, 21, 25, 30]) - 1
    values = np.concatenate([edges, -edges, edges[:-1] + 1, -edges[:-1] - 1, [0]])
    assert CascadeReader(memoryview(pack_cascade(values))).read(len(values)).tolist() == values.tolist()


@pytest.mark.parametrize(
    ("operations", "flags", "count", "message"),
    [
        (b"\5\2", 0, 3, "uses the obsolete operation CASE_M$"),
        (b"\6\2", 0, 3, "uses the obsolete operation CASE_M2"),
        (b"\2", 1, 3, "has tables for the obsolete operations CASE_M and CASE_M2"),
        (b"\7", 0, 3, "has the unknown operation 7"),
        (b"\2\3", 0, 3, "end before every triangle is connected"),
        (b"\4\2", 0, 3, "end before every triangle is connected"),
        (b"\0\0\2", 0, 3, "close a patch of triangles too soon"),
        (b"\2", 0, 2**31 - 1, "says 2147483647 points, but its operations make 3"),
    ],
)
def test_damaged_block(operations, flags, count, message):
    header = struct.pack("<4B5i", 1, 0, 0, 0, len(operations), 4, 0, count, 0)
    with pytest.raises(FormatError, match=message):
        decode(memoryview(header + operations.ljust(4, b"\0") + struct.pack("<i", flags)))


@pytest.mark.parametrize("has_strips", [0, 1])
def test_scheme_2_walk_starts_at_the_first_unknown_corner(has_strips):
    """The second triangle has only its last point to store. Its neighbour before that corner comes first."""
    triangles = np.array([(0, 1, 2), (0, 1, 3), (3, 1, 4), (0, 3, 5)])
    vertices = np.array([(0, 1, 2), (6, 7, 3), (3, 7, 4), (6, 3, 5)])
    seeds = [(10, 10, 0), (20, 10, 0), (15, 5, 0), (15, 20, 0)]
    # Two bits for each residual: the fifth point is as predicted, and the sixth 1 higher.
    digits = f"{has_strips + 1:02b}" + "".join(
        f"{0x7FFF + number:016b}" for number in (4, 2, *np.ravel(seeds))
    )
    digits = (digits + "010101" + "010100").ljust(256, "0")
    data = np.array([int(digits[at : at + 32], 2) for at in range(0, 256, 32)], "<u4").tobytes()
    (points,) = read_quantised_layers(memoryview(data), vertices, triangles, 6, (np.full(3, 8),))
    assert points.tolist() == [*map(list, seeds), [25, 20, 0], [5, 20, 1]]
