"""Carries shape keys through modifiers, by evaluating the stack once for each key."""

from dataclasses import replace

import bpy
import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import Floats
from ....mesh.model import key_offsets
from ....scene.losses import Losses
from ...access import mesh_of
from ...losses import BlenderLoss
from ...mesh.bulk import layer_data, set_array
from ...mesh.capture import read_geometry, read_mesh
from ...mesh.shape_keys import write_shape_keys
from ...mesh.vertex_groups import GroupTable
from ...temporary import Scratch
from ..geometry import Geometries, Geometry, switched_off


def has_morphs(obj: bpy.types.Object) -> bool:
    keys = obj.data.shape_keys if obj.type == "MESH" else None
    return bool(keys and keys.use_relative and len(keys.key_blocks) > 1)


class _Double:
    """A copy of an object that can be given any shape, so that the artist's is never touched."""

    def __init__(self, obj: bpy.types.Object, scratch: Scratch) -> None:
        self.obj = scratch.add(obj.copy())
        self.obj.data = self._mesh = scratch.add(obj.data.copy())
        bpy.data.batch_remove([self._mesh.shape_keys])  # Clearing them would leave their datablock behind.
        self.obj.hide_viewport = False

    def take(self, positions: Floats) -> bpy.types.Depsgraph:
        set_array(layer_data(mesh_of(self.obj), "position"), "vector", positions)
        self._mesh.update()
        return bpy.context.evaluated_depsgraph_get()

    def result(self, positions: Floats) -> Mesh:
        return read_geometry(mesh_of(self.obj.evaluated_get(self.take(positions))))

    def culprit(self, one: Floats, other: Floats) -> str:
        """The first modifier that builds other topology from the two shapes."""
        shown = [each for each in self.obj.modifiers if each.show_viewport]
        for count, modifier in enumerate(shown[:-1], start=1):
            with switched_off(shown[count:]):
                if not _same_topology(self.result(one), self.result(other)):
                    return modifier.name
        return shown[-1].name


def _same_topology(one: Mesh, other: Mesh) -> bool:
    return len(one.positions) == len(other.positions) and all(
        np.array_equal(getattr(one, name), getattr(other, name))
        for name in ("face_offsets", "corner_vertices")
    )


def modified_with_keys(
    obj: bpy.types.Object, geometries: Geometries, scratch: Scratch, losses: Losses
) -> Geometry | None:
    """The result for the basis, with the result for each key as a key."""
    cage, double = read_mesh(mesh_of(obj), GroupTable.of(obj), Losses()), _Double(obj, scratch)
    top = bpy.context.scene.collection.objects
    top.link(double.obj)
    try:
        base, shapes = _shapes(cage, double, obj.name, losses)
        depsgraph = double.take(base)
        options = {"preserve_all_data_layers": True, "depsgraph": depsgraph}
        geometry = geometries.copy_of(double.obj.evaluated_get(depsgraph), obj.data, **options)
    finally:
        top.unlink(double.obj)
    if geometry and len(shapes[0]):
        # A key's mask and the key that it is relative to are in its shape now.
        keys = [
            replace(key, positions=shape, relative_to=0, vertex_group="")
            for key, shape in zip(cage.shape_keys, shapes, strict=True)
        ]
        write_shape_keys(replace(cage, shape_keys=keys), geometry.holder)
    return geometry


def _shapes(cage: Mesh, double: _Double, name: str, losses: Losses) -> tuple[Floats, list[Floats]]:
    """The cage's shape with the keys mixed in that cannot stay keys, and the result for each key."""
    base, frozen = cage.shape_keys[0].positions, set[int]()
    while True:
        basis = double.result(base)
        shapes = [basis.positions]
        for index, key in enumerate(cage.shape_keys[1:], start=1):
            offsets = key_offsets(cage, key)
            result = basis if index in frozen else double.result(base + offsets)
            if not _same_topology(basis, result):
                losses.add(
                    BlenderLoss.FROZEN_SHAPE_KEYS, name, f"{key.name}, {double.culprit(base, base + offsets)}"
                )
                frozen.add(index)
                result = basis
                if key.value and not key.muted:  # It shapes what is drawn, so all starts again from there.
                    base = base + np.float32(key.value) * offsets
                    break
            shapes.append(result.positions)
        else:
            return base, shapes
