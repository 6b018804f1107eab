"""Damages a small .glb, .g4b or .hsf file in a way that a seed decides."""

import json
import struct
import zlib
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from random import Random
from typing import Any

_SMALL_INTEGERS = [-1, 0, 1, 2, 3, 4, 11, 255]
_LARGE_INTEGERS = [2**16, 2**31 - 1, 2**31, 2**32, 2**63, 10**400]
_NUMBERS = [*_SMALL_INTEGERS, *_LARGE_INTEGERS, 0.5, -1e-40, 3e38, 1e308]
_STRINGS = ["", "x", "a\0b", "\ud800", "../x", "é" * 300]
_NON_NUMBERS: list[Any] = [None, True, *_STRINGS, [], [[]], [None], [0], {}, {"x": None}]
# Four-byte values to write into binary data.
_WORDS = [
    *(struct.pack("<I", number) for number in (0, 1, 2, 3, 255, 2**16, 2**31 - 1, 2**31, 2**32 - 1)),
    *(struct.pack("<f", number) for number in (float("nan"), float("inf"), 3e38, -3e38, 1e-40)),
]
# A random draw below the first threshold damages the container, and one below the second the binary data.
_CONTAINER_THRESHOLD = 0.05
_BINARY_THRESHOLD = 0.3
_FOCUS_SHARE = 0.9
# The changes to a JSON value. One that does not suit the value falls back on "replace".
_JSON_ACTIONS = ["delete", "repeat item", "copy similar", "copy any", "replace", "nudge", "nudge", "nudge"]

_HSF_HEADER = b";; HSF V7.00 \n"
_GLB_HEADER = struct.Struct("<4sII")
_GLB_CHUNK = struct.Struct("<I4s")
_G4B_HEADER = struct.Struct("<4sIQ")
_G4B_CHUNK = struct.Struct("<4s4sQ")
_G4B_ALIGNMENT = 16

# Where a JSON value is: a list or a dict, and the value's index or key.
_Slot = tuple[Any, int | str]


@dataclass
class Sample:
    """A file taken apart. G4MF and HSF may be compressed again on the way out. HSF has no JSON."""

    suffix: str
    json: dict[str, Any]
    binary: bytes
    compress: bool = False
    # Most changes to the JSON go to the paths that hold one of these.
    focus: tuple[str, ...] = ()

    @classmethod
    def parse(cls, suffix: str, data: bytes) -> "Sample":
        """Takes apart a file that Polykeep wrote."""
        if suffix == ".hsf":
            # The compressed stream starts after the opcode "Z", with zlib's "x". It ends with the opcode "z".
            stream = zlib.decompressobj().decompress(data[data.index(b"Zx") + 1 :])
            return cls(suffix, {}, stream[:-1])
        if suffix == ".glb":
            length, _ = _GLB_CHUNK.unpack_from(data, _GLB_HEADER.size)
            json_start = _GLB_HEADER.size + _GLB_CHUNK.size
            binary_start = json_start + length + _GLB_CHUNK.size
        else:
            _, _, length = _G4B_CHUNK.unpack_from(data, _G4B_HEADER.size)
            json_start = _G4B_HEADER.size + _G4B_CHUNK.size
            binary_start = json_start + length + -length % _G4B_ALIGNMENT + _G4B_CHUNK.size
        return cls(suffix, json.loads(data[json_start : json_start + length]), data[binary_start:])

    def to_bytes(self) -> bytes:
        """Puts the file together again."""
        if self.suffix == ".hsf":
            return self._to_hsf()
        return self._to_glb() if self.suffix == ".glb" else self._to_g4b()

    def _to_hsf(self) -> bytes:
        body = b"Z" + zlib.compress(self.binary + b"z") if self.compress else self.binary
        return _HSF_HEADER + body + b"\0"

    def _to_glb(self) -> bytes:
        text = json.dumps(self.json).encode()
        text += b" " * (-len(text) % 4)
        body = _GLB_CHUNK.pack(len(text), b"JSON") + text
        body += _GLB_CHUNK.pack(len(self.binary), b"BIN\0") + self.binary
        return _GLB_HEADER.pack(b"glTF", 2, _GLB_HEADER.size + len(body)) + body

    def _to_g4b(self) -> bytes:
        text = json.dumps(self.json).encode()
        binary = self.binary
        encoding = bytes(4)
        if self.compress:
            import zstandard

            text = zstandard.compress(text)
            binary = zstandard.compress(binary)
            encoding = b"Zstd"
        body = _G4B_CHUNK.pack(b"JSON", encoding, len(text)) + text + bytes(-len(text) % _G4B_ALIGNMENT)
        body += _G4B_CHUNK.pack(b"BLOB", encoding, len(binary)) + binary
        return _G4B_HEADER.pack(b"G4MF", 0, _G4B_HEADER.size + len(body)) + body


def mutate(sample: Sample, random: Random) -> bytes:
    """Returns a damaged file. Its container is mostly sound, since a broken one never reaches a reader."""
    sample = deepcopy(sample)
    draw = random.random()
    if draw < _CONTAINER_THRESHOLD:
        return _damage_container(sample.to_bytes(), random)
    for _ in range(random.choice([1, 1, 1, 2, 3])):
        if sample.binary and (draw < _BINARY_THRESHOLD or not sample.json):
            sample.binary = _overwrite(sample.binary, random)
        else:
            _change_json(sample.json, sample.focus, random)
    return sample.to_bytes()


def _damage_container(data: bytes, random: Random) -> bytes:
    """Truncates, extends or overwrites a file, half of the time within its headers."""
    cut = random.choice([random.randrange(1, 48), random.randrange(1, len(data))])
    return random.choice([data[:cut], data + data[:cut], _overwrite(data[:cut], random) + data[cut:]])


def _overwrite(data: bytes, random: Random) -> bytes:
    """Replaces one byte, or one aligned word of four bytes."""
    start = random.randrange(len(data))
    if random.random() < 0.5:
        new = bytes([random.choice([0, 1, 2, 255, data[start] ^ 1, data[start - 1], random.randrange(256)])])
    else:
        start -= start % 4
        new = random.choice(_WORDS)
    return (data[:start] + new + data[start + len(new) :])[: len(data)]


def _slots(value: Any, parent_path: str = "") -> Iterator[tuple[str, _Slot]]:
    """Yields every slot inside a JSON value with its path, in which "*" stands for any index."""
    if isinstance(value, dict):
        for key, member in value.items():
            yield f"{parent_path}/{key}", (value, key)
            yield from _slots(member, f"{parent_path}/{key}")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield f"{parent_path}/*", (value, index)
            yield from _slots(item, f"{parent_path}/*")


def _change_json(root: dict[str, Any], focus: tuple[str, ...], random: Random) -> None:
    """Deletes or changes one value. Each path is as likely as any other, however long its arrays are."""
    slots_by_path: dict[str, list[_Slot]] = {}
    for path, slot in _slots(root):
        slots_by_path.setdefault(path, []).append(slot)
    if not slots_by_path:
        return
    focused = [slots for path, slots in slots_by_path.items() if any(part in path for part in focus)]
    is_focused = focused and random.random() < _FOCUS_SHARE
    similar_slots = random.choice(focused if is_focused else list(slots_by_path.values()))
    other_slots = random.choice(list(slots_by_path.values()))
    container, key = random.choice(similar_slots)
    old = container[key]
    action = random.choice(_JSON_ACTIONS)
    if action == "delete":
        del container[key]
    elif action == "repeat item" and isinstance(old, list) and old:
        old.insert(random.randrange(len(old)), deepcopy(random.choice(old)))
    elif action in ("copy similar", "copy any"):
        source, source_key = random.choice(similar_slots if action == "copy similar" else other_slots)
        container[key] = deepcopy(source[source_key])
    elif action == "nudge" and type(old) in (int, float) and abs(old) < 2**63:
        numbers = [old + 1, old - 1, -old, random.randrange(40), *random.sample(_NUMBERS, 3)]
        container[key] = random.choice(numbers)
    else:
        container[key] = deepcopy(random.choice([*_NON_NUMBERS, *random.sample(_NUMBERS, 4)]))
