"""Reads buffer views and accessors through the stock importer."""

import os
from pathlib import Path
from urllib.parse import unquote

from ....mesh.arrays import Array
from ....storage.json_tree import FormatError, JsonNode
from . import private
from .protocols import Importer


class ImportBuffers:
    """The binary data of the file that is being imported. It is the `Document` that our readers take."""

    def __init__(self, gltf: Importer) -> None:
        self._gltf = gltf
        self._path = Path(gltf.filename)
        self._buffers = gltf.data.buffers or []
        # The files that hold buffers, by buffer index.
        self._buffer_files = {
            index: self._path.parent / unquote(buffer.uri.replace("\\", "/"))
            for index, buffer in enumerate(self._buffers)
            if buffer.uri and not (buffer.uri.startswith("data:") and ";base64," in buffer.uri)
        }

    def view(self, index: JsonNode) -> memoryview:
        """Returns the bytes of the buffer view that a JSON value refers to."""
        views = self._gltf.data.buffer_views or []
        number = index.index(below=len(views))
        view = views[number]
        self._require_file(view.buffer)
        is_in_chunk = view.buffer == 0 and self._gltf.glb_buffer is not None
        # A view with an extension may be compressed, and then has its bytes in another buffer.
        if not (is_in_chunk or self._buffers[view.buffer].uri or view.extensions):
            raise FormatError(f"/buffers/{view.buffer} has no data")
        read = private.ImportData.get_buffer_view
        try:
            return memoryview(read(self._gltf, number))
        except Exception as error:
            raise index.error(f"is a view that cannot be read ({error})") from None

    def _require_file(self, buffer: int) -> None:
        """Raises FormatError if a buffer's path is not that of a regular file.

        The importer would also open a device or a pipe, which might never end.
        """
        if buffer in self._buffer_files and not os.path.isfile(self._buffer_files[buffer]):  # noqa: PTH113
            raise FormatError(f"/buffers/{buffer}/uri names the missing file '{self._buffers[buffer].uri}'")

    def stored_bytes(self) -> int:
        """Returns the size of the file and of its buffers on disk."""
        files = {self._path, *self._buffer_files.values()}
        return sum(file.stat().st_size for file in files if os.path.isfile(file))  # noqa: PTH113

    def accessor(self, index: JsonNode) -> Array:
        """Returns the values of the accessor that a JSON value refers to."""
        number = index.index(below=len(self._gltf.data.accessors or ()))
        read = private.ImportData.decode_accessor
        try:
            return read(self._gltf, number)
        except Exception as error:
            raise index.error(f"is an accessor that cannot be read ({error})") from None
