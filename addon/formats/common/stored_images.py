"""Moves the bytes of the source's images out of the JSON, and finds them again by their hash.

An index would not do, since other programs renumber what a file holds. A hash also finds an image among
those that the file has for viewers, so that it is stored only once.
"""

from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256

from ...scene.records import Record
from ...scene.state import SceneState
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_INFLATION, max_unpacked_bytes

# Returns some bytes of the file, or raises FormatError.
ReadBytes = Callable[[], bytes | memoryview]


def digest(data: bytes | memoryview) -> str:
    return sha256(data).hexdigest()


def take_image_data(states: Iterable[SceneState]) -> dict[str, bytes]:
    """Replaces each image's data by its hash and its length. Returns the data by hash."""
    taken = {}
    for record in _image_records(states):
        if record.data:
            key = digest(record.data)
            record.settings |= {"sha256": key, "byte_length": len(record.data)}
            taken[key], record.data = record.data, b""
    return taken


class ImageFinder:
    """Knows the places in a file where an image may be, and reads only those of the right length."""

    def __init__(self, stored_bytes: int) -> None:
        self._unread: dict[int | None, list[ReadBytes]] = {}
        self._found: dict[str, bytes] = {}
        # Places may overlap and images may repeat, so a small file could otherwise ask for endless work.
        self._budget = max_unpacked_bytes(stored_bytes)

    def allow_for(self, stored_bytes: int) -> None:
        """Raises the limit on work for another file that belongs to the model."""
        self._budget += MAX_INFLATION * stored_bytes

    def add_place(self, length: int, read: ReadBytes) -> None:
        self._unread.setdefault(length, []).append(read)

    def read(self, read: ReadBytes) -> str:
        """Reads a place at once. Returns the hash of its bytes, or an empty string if it has none."""
        if self._budget < 0:
            return ""
        try:
            data = bytes(read())
        except FormatError:
            return ""
        self._budget -= len(data)
        key = digest(data)
        self._found.setdefault(key, data)
        return key

    def fill(self, states: Iterable[SceneState]) -> None:
        """Gives each image its data again. One that the file no longer has is left without."""
        for record in _image_records(states):
            key = record.text("sha256")
            places = self._unread.get(record.integer("byte_length"), [])
            while places and key not in self._found:
                self.read(places.pop())
            if key in self._found and self._budget >= 0:
                record.data = self._found[key]
                self._budget -= len(record.data)


def _image_records(states: Iterable[SceneState]) -> Iterator[Record]:
    for state in states:
        for entry in state.datablocks:
            if entry.kind in ("Image", "VectorFont") and entry.source is not None:
                yield entry
                yield from entry.lists.get("tiles", ())
