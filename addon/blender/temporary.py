"""Datablocks that exist only for the length of a `with` block."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy


@contextmanager
def temporary_object(mesh: bpy.types.Mesh) -> Iterator[bpy.types.Object]:
    """A mesh's vertex groups and new shape keys can be reached only through an object."""
    holder = bpy.data.objects.new(".polykeep", mesh)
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
