"""Datablocks that exist only for the length of a `with` block."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import bpy

_ID = TypeVar("_ID", bound=bpy.types.ID)
# A leading full stop keeps it out of Blender's lists.
_NAME = ".polykeep"


class Scratch:
    """Many such datablocks. They go all at once, since each removal makes Blender rebuild its depsgraph."""

    def __init__(self) -> None:
        self._blocks: list[bpy.types.ID] = []

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def add(self, block: _ID) -> _ID:
        self._blocks.append(block)
        return block

    def holder(self, mesh: bpy.types.Mesh) -> bpy.types.Object:
        return self.add(bpy.data.objects.new(f"{_NAME} {len(self._blocks)}", mesh))

    def clear(self) -> None:
        blocks, self._blocks = self._blocks, []
        if blocks:
            bpy.data.batch_remove(blocks)


@contextmanager
def temporary_object(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Object]:
    """A mesh's vertex groups and new shape keys can be reached only through an object."""
    holder = bpy.data.objects.new(_NAME, mesh)
    try:
        yield holder
    finally:
        bpy.data.objects.remove(holder)


@contextmanager
def removed_afterwards(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Mesh]:
    try:
        yield mesh
    finally:
        bpy.data.meshes.remove(mesh)
