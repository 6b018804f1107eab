"""Damages a small .glb, .g4b or .hsf file in a way that a seed decides."""

import json
import struct
import zlib
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from random import Random
from typing import Any

_NUMBERS = [
    -1,
    0,
    1,
    2,
    3,
    4,
    11,
    255,
    2**16,
    2**31 - 1,
    2**31,
    2**32,
    2**63,
    10**400,
    0.5,
    -1e-40,
    3e38,
    1e308,
]
_OTHERS: list[Any] = [
    None,
    True,
    "",
    "x",
    "a\0b",
    "\ud800",
    "../x",
    "é" * 300,
    [],
    [[]],
    [None],
    [0],
    {},
    {"x": None},
]
_WORDS = [
    *(struct.pack("<I", number) for number in (0, 1, 2, 3, 255, 2**16, 2**31 - 1, 2**31, 2**32 - 1)),
    *(struct.pack("<f", number) for number in (float("nan"), float("inf"), 3e38, -3e38, 1e-40)),
]

# A list or dict, and one of its keys.
_Place = tuple[Any, Any]


@dataclass
class Sample:
    """A file taken apart. G4MF and HSF may be compressed again on the way out. HSF has no JSON."""

    suffix: str
    json: dict[str, Any]
    binary: bytes
    compress: bool = False

    @classmethod
    def parse(cls, suffix: str, data: bytes) -> "Sample":
        if suffix == ".hsf":
            return cls(suffix, {}, zlib.decompressobj().decompress(data[data.index(b"Zx") + 1 :])[:-1])
        if suffix == ".glb":
            (length,) = struct.unpack_from("<I", data, 12)
            return cls(suffix, json.loads(data[20 : 20 + length]), data[28 + length :])
        (length,) = struct.unpack_from("<Q", data, 24)
        return cls(suffix, json.loads(data[32 : 32 + length]), data[48 + length + -length % 16 :])

    def to_bytes(self) -> bytes:
        if self.suffix == ".hsf":
            body = b"Z" + zlib.compress(self.binary + b"z") if self.compress else self.binary
            return b";; HSF V7.00 \n" + body + b"\0"
        text, binary = json.dumps(self.json).encode(), self.binary
        if self.suffix == ".glb":
            text += b" " * (-len(text) % 4)
            body = struct.pack("<I4s", len(text), b"JSON") + text
            body += struct.pack("<I4s", len(binary), b"BIN\0") + binary
            return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body
        encoding = b"Zstd" if self.compress else bytes(4)
        if self.compress:
            import zstandard

            text, binary = zstandard.compress(text), zstandard.compress(binary)
        body = struct.pack("<4s4sQ", b"JSON", encoding, len(text)) + text + bytes(-len(text) % 16)
        body += struct.pack("<4s4sQ", b"BLOB", encoding, len(binary)) + binary
        return struct.pack("<4sIQ", b"G4MF", 0, 16 + len(body)) + body


def mutate(sample: Sample, random: Random) -> bytes:
    """Mostly inside a sound container, since a broken one is refused before any reader runs."""
    sample = deepcopy(sample)
    kind = random.random()
    if kind < 0.05:
        return _damage_container(sample.to_bytes(), random)
    for _ in range(random.choice([1, 1, 1, 2, 3])):
        if sample.binary and (kind < 0.3 or not sample.json):
            sample.binary = _overwrite(sample.binary, random)
        else:
            _change_json(sample.json, random)
    return sample.to_bytes()


def _damage_container(data: bytes, random: Random) -> bytes:
    cut = random.choice([random.randrange(1, 48), random.randrange(1, len(data))])
    return random.choice([data[:cut], data + data[:cut], _overwrite(data[:cut], random) + data[cut:]])


def _overwrite(data: bytes, random: Random) -> bytes:
    start = random.randrange(len(data))
    if random.random() < 0.5:
        new = bytes([random.choice([0, 1, 2, 255, data[start] ^ 1, data[start - 1], random.randrange(256)])])
    else:
        start, new = start - start % 4, random.choice(_WORDS)
    return (data[:start] + new + data[start + len(new) :])[: len(data)]


def _places(value: Any, kind: str = "") -> Iterator[tuple[str, _Place]]:
    """Each with its path, less the indices."""
    keys = list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []
    for key in keys:
        path = f"{kind}/{key if isinstance(key, str) else '*'}"
        yield path, (value, key)
        yield from _places(value[key], path)


def _change_json(root: dict[str, Any], random: Random) -> None:
    # Each kind of place is as likely as any other, however long its array.
    by_kind: dict[str, list[_Place]] = {}
    for kind, place in _places(root):
        by_kind.setdefault(kind, []).append(place)
    if not by_kind:
        return
    alike, unlike = (random.choice(list(by_kind.values())) for _ in range(2))
    holder, key = random.choice(alike)
    old, action = holder[key], random.randrange(8)
    if action == 0:
        del holder[key]
    elif action == 1 and isinstance(old, list) and old:
        old.insert(random.randrange(len(old)), deepcopy(random.choice(old)))
    elif action in (2, 3):
        source, source_key = random.choice(alike if action == 2 else unlike)
        holder[key] = deepcopy(source[source_key])
    elif action > 4 and type(old) in (int, float) and abs(old) < 2**63:
        holder[key] = random.choice(
            [old + 1, old - 1, -old, random.randrange(40), *random.sample(_NUMBERS, 3)]
        )
    else:
        holder[key] = deepcopy(random.choice([*_OTHERS, *random.sample(_NUMBERS, 4)]))
