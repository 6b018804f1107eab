"""Keeps the stock exporter from changing the user's meshes.

It calls `validate()` on each, which deletes back-to-back faces and doubled edges from the scene
itself. While it runs, objects whose mesh would be changed show a copy instead.
"""

from collections.abc import Iterable

import bpy

from ...mesh.validation import is_plainly_valid, repair_copy

# Below this many corners, Blender is quicker to validate a mesh than numpy is to start.
_LARGE = 20_000


class StandIns:
    def __init__(self) -> None:
        self._copies: dict[bpy.types.Mesh, bpy.types.Mesh | None] = {}
        self._originals: dict[bpy.types.Mesh, bpy.types.Mesh] = {}
        self._covered: list[tuple[bpy.types.Object, bpy.types.Mesh]] = []

    def cover(self, objects: Iterable[bpy.types.Object]) -> None:
        for obj in objects:
            mesh = obj.data
            if not isinstance(mesh, bpy.types.Mesh) or mesh in self._originals:
                continue
            if mesh not in self._copies:
                self._copies[mesh] = self._repaired_copy(mesh) if _would_be_changed(obj) else None
            if copy := self._copies[mesh]:
                self._covered.append((obj, mesh))
                obj.data = copy

    def _repaired_copy(self, mesh: bpy.types.Mesh) -> bpy.types.Mesh:
        copy = mesh.copy()
        self._originals[copy] = mesh
        repair_copy(copy)
        return copy

    def is_valid(self, mesh: bpy.types.Mesh) -> bool:
        """Whether Blender's validation, which is stricter than our checker, is known to accept it."""
        return mesh in self._copies and self._copies[mesh] is None

    def original(self, mesh: bpy.types.Mesh) -> bpy.types.Mesh:
        return self._originals.get(mesh, mesh)

    def remove(self) -> None:
        for obj, original in self._covered:
            obj.data = original
        for copy in self._originals:
            bpy.data.meshes.remove(copy)
        self._covered.clear()
        self._originals.clear()
        self._copies.clear()


def _would_be_changed(obj: bpy.types.Object) -> bool:
    if len(obj.data.loops) > _LARGE and is_plainly_valid(obj):
        return False
    # This copy stays out of `bpy.data`, so the scene need not be evaluated again.
    try:
        return repair_copy(obj.to_mesh())
    finally:
        obj.to_mesh_clear()
