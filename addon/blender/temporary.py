"""Datablocks that exist only for the length of a `with` block."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import bpy

_ID = TypeVar("_ID", bound=bpy.types.ID)
# A leading full stop keeps a datablock out of Blender's lists.
_NAME = ".polykeep"


class Scratch:
    """A set of temporary datablocks.

    They are removed all at once, because each removal makes Blender rebuild its depsgraph.
    """

    def __init__(self) -> None:
        self._blocks: list[bpy.types.ID] = []

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def add(self, block: _ID) -> _ID:
        """Marks a datablock for removal, and returns it."""
        self._blocks.append(block)
        return block

    def add_object(self, mesh: bpy.types.Mesh) -> bpy.types.Object:
        """Returns a new temporary object that uses the mesh."""
        return self.add(bpy.data.objects.new(f"{_NAME} {len(self._blocks)}", mesh))

    def clear(self) -> None:
        """Removes all the datablocks from the file."""
        blocks = self._blocks
        self._blocks = []
        if blocks:
            bpy.data.batch_remove(blocks)


@contextmanager
def temporary_object(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Object]:
    """Yields an object that uses the mesh. Vertex groups and new shape keys can be reached only that way."""
    obj = bpy.data.objects.new(_NAME, mesh)
    try:
        yield obj
    finally:
        bpy.data.objects.remove(obj)


@contextmanager
def removed_afterwards(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Mesh]:
    """Yields the mesh, and removes it from the file when the block ends."""
    try:
        yield mesh
    finally:
        bpy.data.meshes.remove(mesh)
