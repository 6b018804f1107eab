"""Gets our buffer views into the file that the stock exporter writes."""

from itertools import chain, count
from pathlib import Path
from typing import Any

from io_scene_gltf2.io.com.gltf2_io import Buffer, BufferView
from io_scene_gltf2.io.exp.binary_data import BinaryData

from ....formats.gltf.container import append_to_buffer
from ....formats.gltf.storage import ViewBuffer


class ViewCarrier:
    """The exporter compares each new view with all before it, so it gets a few that we divide later.

    With `appends` it gets none, and their bytes go straight to the finished file, uncopied.
    """

    def __init__(self, scene: Any, views: ViewBuffer, appends: bool) -> None:
        self._views = views
        blocks = views.take_blocks()
        self._appended = blocks if appends else []
        # The exporter replaces whatever it finds on a scene's attributes by an index.
        self._indices = scene.polykeep_views = [_uncopied(block) for block in (() if appends else blocks)]

    def resolve(self, document: Any) -> None:
        if not self._views.views:
            return
        table = document.buffer_views
        if self._appended:
            document.buffers = document.buffers or [Buffer(0, None, None, None, None)]
            buffer, start = 0, document.buffers[0].byte_length
            document.buffers[0].byte_length += self._views.length
        else:
            buffer, start = table[self._indices[0]].buffer, table[self._indices[0]].byte_offset
        free = chain(self._indices, count(len(table)))
        table += [None] * (len(self._views.views) - len(self._indices))
        for view, reference, index in zip(self._views.views, self._views.references, free, strict=False):
            table[index] = _BareView(buffer, start + view.offset, view.length)
            reference.index = index

    def complete(self, written: Path) -> None:
        if self._appended:
            append_to_buffer(written, self._appended)


class _BareView(BufferView):
    """The stock class checks each of its members on the way to JSON, which is slow for thousands."""

    def __init__(self, buffer: int, offset: int, length: int) -> None:
        super().__init__(buffer, length, offset, None, None, None, None, None)

    def to_dict(self) -> dict[str, Any]:
        members = {"buffer": self.buffer, "byteLength": self.byte_length, "byteOffset": self.byte_offset}
        # Another add-on may have added to it.
        return super().to_dict() if self.extensions or self.extras or self.name else members


def _uncopied(block: memoryview) -> Any:
    """The stock class asks for `bytes`, but only appends them to its buffer."""
    data = BinaryData(b"")
    data.data = block
    return data
