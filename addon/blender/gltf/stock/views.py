"""Gets our buffer views into the file that the stock exporter writes."""

from collections.abc import Iterable
from functools import cache
from itertools import chain, count
from pathlib import Path
from typing import Any

from ....formats.gltf.container import append_to_buffer
from ....formats.gltf.storage import ViewBuffer
from ....storage.records import camel_case
from . import private


class ViewCarrier:
    """The exporter compares each new view with all before it, so it gets a few that we divide later.

    With `appends` it gets none, and their bytes go straight to the finished file, uncopied.
    """

    def __init__(self, scene: Any, views: ViewBuffer, appends: bool) -> None:
        self._views = views
        blocks = views.take_blocks()
        self._own_blocks = blocks if appends else []
        self._appended: list[memoryview] = []
        # The exporter replaces whatever it finds on a scene's attributes by an index.
        self._indices = scene.polykeep_views = [_uncopied(block) for block in (() if appends else blocks)]
        self._taken: list[tuple[Any, dict[str, Any], Any]] = []
        # The data of each taken accessor. The exporter replaces it in one that something else shares.
        self._data: dict[Any, Any] = {}

    def take_accessors(self, gltf_meshes: Iterable[Any]) -> None:
        """Append the primitives' own data too, which spares the exporter a search and a copy for each."""
        for primitive in (each for mesh in dict.fromkeys(gltf_meshes) for each in mesh.primitives):
            accessors = [*primitive.attributes.values(), primitive.indices]
            if not primitive.targets and all(each and each.sparse is None for each in accessors):
                self._taken.append((primitive, primitive.attributes, primitive.indices))
                self._data |= {each: each.buffer_view for each in accessors}
                primitive.attributes, primitive.indices = {}, None

    def _append_accessors(self, document: Any) -> None:
        buffer, indices = document.buffers[0], {}
        for accessor, source in self._data.items():
            data, padding = memoryview(source.data), memoryview(bytes(-len(source.data) % 4))
            indices[accessor] = len(document.accessors)
            document.accessors.append(_bare_accessor(accessor, len(document.buffer_views)))
            document.buffer_views.append(
                _bare_view(0, buffer.byte_length, len(data), source.bufferViewTarget)
            )
            self._appended += [data, padding]
            buffer.byte_length += len(data) + len(padding)
        for primitive, attributes, own_indices in self._taken:
            primitive.attributes = {key: indices[each] for key, each in attributes.items()}
            primitive.indices = indices[own_indices]

    def resolve(self, document: Any) -> None:
        if self._own_blocks or self._taken:
            document.buffers = document.buffers or [private.Buffer(0, None, None, None, None)]
        if self._taken:
            self._append_accessors(document)
        if self._views.views:
            self._add_views(document)

    def _add_views(self, document: Any) -> None:
        table = document.buffer_views
        if self._own_blocks:
            self._appended += self._own_blocks
            buffer, start = 0, document.buffers[0].byte_length
            document.buffers[0].byte_length += self._views.length
        else:
            buffer, start = table[self._indices[0]].buffer, table[self._indices[0]].byte_offset
        free = chain(self._indices, count(len(table)))
        table += [None] * (len(self._views.views) - len(self._indices))
        for view, reference, index in zip(self._views.views, self._views.references, free, strict=False):
            table[index] = _bare_view(buffer, start + view.offset, view.length)
            reference.index = index

    def complete(self, written: Path) -> None:
        if self._appended:
            append_to_buffer(written, self._appended)


class _Bare:
    """The stock classes check each of their members on the way to JSON, which is slow for thousands."""

    members: dict[str, Any]

    def to_dict(self: Any) -> dict[str, Any]:
        # Another add-on may have added to it.
        return super().to_dict() if self.extensions or self.extras or self.name else self.members  # type: ignore[misc]


@cache
def _bare(stock_class: type) -> type:
    return type(stock_class.__name__, (_Bare, stock_class), {})


def _bare_view(buffer: int, offset: int, length: int, target: int | None = None) -> Any:
    view = _bare(private.BufferView)(buffer, length, offset, None, None, None, None, target)
    view.members = {"buffer": buffer, "byteLength": length, "byteOffset": offset}
    if target:
        view.members["target"] = target
    return view


def _bare_accessor(source: Any, view: int) -> Any:
    accessor: Any = object.__new__(_bare(private.Accessor))
    values = vars(source) | {"buffer_view": view}
    accessor.__dict__.update(values)
    accessor.members = {camel_case(key): each for key, each in values.items() if each is not None}
    return accessor


def _uncopied(block: memoryview) -> Any:
    """The stock class asks for `bytes`, but only appends them to its buffer."""
    data = private.ExportData(b"")
    data.data = block
    return data
