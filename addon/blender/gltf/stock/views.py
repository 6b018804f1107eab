"""Gets our buffer views into the file that the stock exporter writes."""

from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path
from typing import Any

from io_scene_gltf2.io.com.gltf2_io import Accessor, Buffer, BufferView
from io_scene_gltf2.io.exp.binary_data import BinaryData

from ....formats.gltf.container import append_to_buffer
from ....formats.gltf.storage import ViewBuffer
from ....storage.records import camel_case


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
        self._taken: list[tuple[Any, dict[str, Any], Any]] = []

    def take_accessors(self, gltf_meshes: Iterable[Any]) -> None:
        """Append the primitives' own data too, which spares the exporter a search and a copy for each."""
        for primitive in (each for mesh in dict.fromkeys(gltf_meshes) for each in mesh.primitives):
            accessors = [*primitive.attributes.values(), primitive.indices]
            if all(each and each.sparse is None for each in accessors):
                self._taken.append((primitive, primitive.attributes, primitive.indices))
                primitive.attributes, primitive.indices = {}, None

    def _append_accessors(self, document: Any) -> None:
        buffer, indices = document.buffers[0], dict[Any, int]()

        def index_of(accessor: Any) -> int:
            if accessor not in indices:
                source, indices[accessor] = accessor.buffer_view, len(document.accessors)
                data, padding = memoryview(source.data), memoryview(bytes(-len(source.data) % 4))
                document.accessors.append(_BareAccessor(accessor, len(document.buffer_views)))
                document.buffer_views.append(
                    _BareView(0, buffer.byte_length, len(data), source.bufferViewTarget)
                )
                self._appended += [data, padding]
                buffer.byte_length += len(data) + len(padding)
            return indices[accessor]

        for primitive, attributes, own_indices in self._taken:
            primitive.attributes = {key: index_of(each) for key, each in attributes.items()}
            primitive.indices = index_of(own_indices)

    def resolve(self, document: Any) -> None:
        if self._appended or self._taken:
            document.buffers = document.buffers or [Buffer(0, None, None, None, None)]
        if self._views.views:
            self._add_views(document)
        if self._taken:
            self._append_accessors(document)

    def _add_views(self, document: Any) -> None:
        table = document.buffer_views
        if self._appended:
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

    def __init__(self, buffer: int, offset: int, length: int, target: int | None = None) -> None:
        super().__init__(buffer, length, offset, None, None, None, None, target)

    def to_dict(self) -> dict[str, Any]:
        members = {"buffer": self.buffer, "byteLength": self.byte_length, "byteOffset": self.byte_offset}
        if self.target:
            members["target"] = self.target
        # Another add-on may have added to it.
        return super().to_dict() if self.extensions or self.extras or self.name else members


class _BareAccessor(Accessor):
    def __init__(self, source: Any, view: int) -> None:
        self.__dict__.update(vars(source), buffer_view=view)
        self._members = {camel_case(key): each for key, each in vars(self).items() if each is not None}

    def to_dict(self) -> dict[str, Any]:
        return self._members


def _uncopied(block: memoryview) -> Any:
    """The stock class asks for `bytes`, but only appends them to its buffer."""
    data = BinaryData(b"")
    data.data = block
    return data
