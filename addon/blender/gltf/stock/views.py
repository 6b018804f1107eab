"""Gets our buffer views into the file that the stock exporter writes."""

from collections.abc import Iterable
from functools import cache
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from ....formats.gltf.container import append_to_buffer
from ....formats.gltf.storage import ViewBuffer
from ....storage.records import camel_case
from . import private
from .protocols import (
    AssembledDocument,
    BinaryData,
    GatheredAccessor,
    GatheredMesh,
    GatheredScene,
    GltfBufferView,
    GltfProperty,
)

_VIEW_ALIGNMENT = 4


class _TakenPrimitive(NamedTuple):
    """A primitive, and the accessors that were taken from it."""

    # It is a GatheredPrimitive when its accessors are taken, and a GltfPrimitive when it gets their indices.
    primitive: Any
    attributes: dict[str, GatheredAccessor]
    indices: GatheredAccessor


class ViewCarrier:
    """Carries our buffer views through the stock exporter, or past it.

    The exporter compares each new view with all before it, so it gets a few blocks that we divide later.
    With `appends` it gets none, and their bytes are appended to the finished file without a copy.
    """

    def __init__(self, scene: GatheredScene, views: ViewBuffer, appends: bool) -> None:
        self._views = views
        blocks = views.take_blocks()
        self._withheld_blocks = blocks if appends else []
        self._to_append: list[memoryview] = []
        # The exporter writes whatever it finds on a scene's attributes, and replaces it by an index.
        scene.polykeep_views = [] if appends else [_uncopied(block) for block in blocks]
        self._block_indices: list[int] = scene.polykeep_views
        self._taken: list[_TakenPrimitive] = []
        # The data is kept here, because the exporter replaces it in an accessor that something else shares.
        self._accessor_data: dict[GatheredAccessor, BinaryData] = {}

    def take_accessors(self, gltf_meshes: Iterable[GatheredMesh]) -> None:
        """Takes the primitives' data to append it too, which spares the exporter a search and a copy."""
        for gltf_mesh in dict.fromkeys(gltf_meshes):
            for primitive in gltf_mesh.primitives:
                if primitive.targets or primitive.indices is None:
                    continue
                accessors = [*primitive.attributes.values(), primitive.indices]
                if all(accessor and accessor.sparse is None for accessor in accessors):
                    self._taken.append(_TakenPrimitive(primitive, primitive.attributes, primitive.indices))
                    self._accessor_data |= {accessor: accessor.buffer_view for accessor in accessors}
                    primitive.attributes = {}
                    primitive.indices = None

    def resolve(self, document: AssembledDocument) -> None:
        """Adds the views and the taken accessors to the document, and fills in the references to them."""
        if self._withheld_blocks or self._taken:
            document.buffers = document.buffers or [private.Buffer(0, None, None, None, None)]
        if self._taken:
            self._add_accessors(document)
        if self._views.views:
            self._add_views(document)

    def _add_accessors(self, document: AssembledDocument) -> None:
        """Gives each taken accessor a view at the end of the buffer, and hands it back to its primitives."""
        buffer = document.buffers[0]
        numbers = {}
        for accessor, source in self._accessor_data.items():
            data = memoryview(source.data)
            padding = memoryview(bytes(-len(data) % _VIEW_ALIGNMENT))
            numbers[accessor] = len(document.accessors)
            document.accessors.append(_fast_accessor(accessor, len(document.buffer_views)))
            document.buffer_views.append(
                _fast_view(0, buffer.byte_length, len(data), source.bufferViewTarget)
            )
            self._to_append += [data, padding]
            buffer.byte_length += len(data) + len(padding)
        for primitive, attributes, indices in self._taken:
            primitive.attributes = {key: numbers[accessor] for key, accessor in attributes.items()}
            primitive.indices = numbers[indices]

    def _add_views(self, document: AssembledDocument) -> None:
        """Divides the blocks into our views. The first views take the places of the blocks' own."""
        table = document.buffer_views
        if self._withheld_blocks:
            self._to_append += self._withheld_blocks
            buffer, start = 0, document.buffers[0].byte_length
            document.buffers[0].byte_length += self._views.length
        else:
            first_block = table[self._block_indices[0]]
            buffer, start = first_block.buffer, first_block.byte_offset
        free_indices = chain(self._block_indices, count(len(table)))
        for view, reference, index in zip(
            self._views.views, self._views.references, free_indices, strict=False
        ):
            gltf_view = _fast_view(buffer, start + view.offset, view.length)
            if index < len(table):
                table[index] = gltf_view
            else:
                table.append(gltf_view)
            reference.index = index

    def complete(self, written: Path) -> None:
        """Appends the bytes that the exporter never got to the file that it has written."""
        if self._to_append:
            append_to_buffer(written, self._to_append)


class _FastJson:
    """A mixin that gives a glTF object ready-made JSON.

    The stock classes check each of their members on the way to JSON, which is slow for thousands of objects.
    """

    members: dict[str, Any]

    def to_dict(self: Any) -> dict[str, Any]:
        # Another add-on may have added to the object.
        if self.extensions or self.extras or self.name:
            return super().to_dict()  # type: ignore[misc]
        return self.members


@cache
def _fast_class(stock_class: type) -> type:
    return type(stock_class.__name__, (_FastJson, stock_class), {})


def _fast_view(buffer: int, offset: int, length: int, target: int | None = None) -> GltfBufferView:
    view = _fast_class(private.BufferView)(buffer, length, offset, None, None, None, None, target)
    view.members = {"buffer": buffer, "byteLength": length, "byteOffset": offset}
    if target:
        view.members["target"] = target
    return view


def _fast_accessor(source: GatheredAccessor, view: int) -> GltfProperty:
    """Returns a copy of a gathered accessor that refers to a buffer view by index."""
    accessor: Any = object.__new__(_fast_class(private.Accessor))
    values = vars(source) | {"buffer_view": view}
    accessor.__dict__.update(values)
    accessor.members = {camel_case(key): value for key, value in values.items() if value is not None}
    return accessor


def _uncopied(block: memoryview) -> BinaryData:
    """Wraps a block uncopied. The stock class asks for `bytes`, but only appends them to its buffer."""
    data = private.ExportData(b"")
    data.data = block
    return data
