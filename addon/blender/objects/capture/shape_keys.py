"""Carries shape keys through modifiers, by evaluating the stack once for each key."""

from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix

from ....mesh import Mesh, ShapeKey
from ....mesh.arrays import Floats
from ....mesh.model import key_offsets
from ....scene.losses import Losses
from ...access import active_scene, mesh_of, present, shape_keys_of
from ...losses import BlenderLoss
from ...mesh.bulk import layer_data, set_array
from ...mesh.capture import read_geometry, read_mesh
from ...mesh.shape_keys import write_shape_keys
from ...mesh.vertex_groups import GroupTable
from ...temporary import Scratch
from ..geometry import Geometries, Geometry, switched_off


def has_relative_keys(obj: bpy.types.Object) -> bool:
    """Tells whether a mesh object has shape keys that can become morph targets."""
    keys = shape_keys_of(obj) if obj.type == "MESH" else None
    return bool(keys and keys.use_relative and len(keys.key_blocks) > 1)


def has_pinned_key(obj: bpy.types.Object) -> bool:
    """Tells whether an object shows its active shape key alone, whatever the values of its keys."""
    return obj.show_only_shape_key and obj.active_shape_key is not None


def modified_with_keys(
    obj: bpy.types.Object, geometries: Geometries, scratch: Scratch, losses: Losses
) -> Geometry | None:
    """Returns the modifiers' result for the basis, with their result for each shape key as a key."""
    cage = read_mesh(mesh_of(obj), GroupTable.of(obj), Losses())
    if has_pinned_key(obj):
        cage.shape_keys = _pinned(cage.shape_keys, obj.active_shape_key_index or 0)
    stand_in = _StandIn(obj, scratch)
    scene_objects = present(active_scene().collection).objects
    scene_objects.link(stand_in.obj)
    try:
        base, shapes = _evaluate_keys(cage, stand_in, obj.name, losses)
        geometry = geometries.modified(stand_in.obj, stand_in.set_positions(base), source=obj.data)
    finally:
        scene_objects.unlink(stand_in.obj)
    if geometry and len(shapes[0]):
        # Each shape now includes the key's vertex group, and the key that it was relative to.
        # A key that is relative to itself stays so, because glTF's animation of the keys leaves it out.
        keys = [
            replace(
                key, positions=shape, relative_to=index if key.relative_to == index else 0, vertex_group=""
            )
            for index, (key, shape) in enumerate(zip(cage.shape_keys, shapes, strict=True))
        ]
        write_shape_keys(replace(cage, shape_keys=keys), geometry.obj)
    return geometry


def _pinned(keys: list[ShapeKey], pinned: int) -> list[ShapeKey]:
    """Returns the keys with the values that give the shape which Blender shows while one key is pinned."""
    result = [replace(key, value=0.0, slider_min=min(key.slider_min, 0.0)) for key in keys]
    if pinned:
        # Blender blends a pinned key with the basis, and not with the key that it is relative to.
        key = result[pinned]
        result[pinned] = replace(key, value=1.0, slider_max=max(key.slider_max, 1.0), relative_to=0)
    return result


class _StandIn:
    """A copy of an object that can be given any shape, so that the artist's object is never touched."""

    def __init__(self, obj: bpy.types.Object, scratch: Scratch) -> None:
        self._mesh = scratch.add(mesh_of(obj).copy())
        self.obj = scratch.add(obj.copy())
        self.obj.data = self._mesh
        self.obj.hide_viewport = False
        # Clearing the keys instead would leave their datablock behind.
        bpy.data.batch_remove([present(self._mesh.shape_keys)])

    def set_positions(self, positions: Floats) -> bpy.types.Depsgraph:
        set_array(layer_data(self._mesh, "position"), "vector", positions)
        # Blender would otherwise keep the old bounds, which an Array's relative offset depends on.
        self._mesh.transform(Matrix())
        self._mesh.update()
        return bpy.context.evaluated_depsgraph_get()

    def result(self, positions: Floats) -> Mesh:
        """Returns what the modifiers make of the cage with these positions."""
        return read_geometry(mesh_of(self.obj.evaluated_get(self.set_positions(positions))))

    def first_differing_modifier(self, first: Floats, second: Floats) -> str:
        """Returns the name of the first modifier that builds other topology from the two shapes."""
        shown = [modifier for modifier in self.obj.modifiers if modifier.show_viewport]
        for count, modifier in enumerate(shown[:-1], start=1):
            with switched_off(shown[count:]):
                if not _same_topology(self.result(first), self.result(second)):
                    return modifier.name
        return shown[-1].name


def _same_topology(first: Mesh, second: Mesh) -> bool:
    return (
        len(first.positions) == len(second.positions)
        and np.array_equal(first.face_offsets, second.face_offsets)
        and np.array_equal(first.corner_vertices, second.corner_vertices)
    )


def _evaluate_keys(cage: Mesh, stand_in: _StandIn, name: str, losses: Losses) -> tuple[Floats, list[Floats]]:
    """Returns the cage's positions, and the positions of the result for each key.

    A key that changes the result's topology cannot stay a key. It is frozen: mixed into the cage's positions.
    """
    base = cage.shape_keys[0].positions
    frozen: set[int] = set()
    while True:
        basis = stand_in.result(base)
        shapes = [basis.positions]
        for index, key in enumerate(cage.shape_keys[1:], start=1):
            offsets = key_offsets(cage, key)
            result = basis if index in frozen else stand_in.result(base + offsets)
            if not _same_topology(basis, result):
                modifier = stand_in.first_differing_modifier(base, base + offsets)
                losses.add(BlenderLoss.FROZEN_SHAPE_KEYS, name, f"{key.name}, {modifier}")
                frozen.add(index)
                result = basis
                if key.value and not key.muted:
                    # The key shapes what is drawn, so all keys are evaluated again from the new base.
                    base = base + np.float32(key.value) * offsets
                    break
            shapes.append(result.positions)
        else:
            return base, shapes
