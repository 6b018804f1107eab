"""Converts shape keys between a Blender mesh and the model."""

import bpy
import numpy as np

from ...mesh import Mesh, ShapeKey
from ...mesh.model import SLIDER_LIMIT
from ...storage.names import shortened
from ..access import present, shape_keys_of
from .bulk import get_array, set_array


def read_shape_keys(keys: bpy.types.Key, model: Mesh) -> None:
    """Stores the shape keys and their settings in the model."""
    blocks = list(keys.key_blocks)
    model.shape_keys_relative = keys.use_relative
    model.shape_key_time = keys.eval_time
    model.shape_keys = [
        ShapeKey(
            name=block.name,
            positions=get_array(block.points, "co", np.float32, 3),
            value=block.value,
            slider_min=block.slider_min,
            slider_max=block.slider_max,
            relative_to=blocks.index(block.relative_key) if block.relative_key else 0,
            vertex_group=block.vertex_group,
            muted=block.mute,
            locked=block.lock_shape,
            interpolation=block.interpolation,
        )
        for block in blocks
    ]


def write_shape_keys(model: Mesh, obj: bpy.types.Object) -> None:
    """Adds the model's shape keys to the object's mesh."""
    blocks = [obj.shape_key_add(name=shortened(key.name), from_mix=False) for key in model.shape_keys]
    for key, block in zip(model.shape_keys, blocks, strict=True):
        set_array(block.points, "co", key.positions)
        # Each end of the range is clamped by the other, and the value by both.
        block.slider_max = SLIDER_LIMIT
        block.slider_min = key.slider_min
        block.slider_max = key.slider_max
        block.value = key.value
        block.relative_key = blocks[key.relative_to]
        block.vertex_group = shortened(key.vertex_group)
        block.mute = key.muted
        block.lock_shape = key.locked
        # The stubs want a literal. The checker has made sure that this string is one of them.
        block.interpolation = key.interpolation  # type: ignore[assignment]
    if blocks:
        keys = present(shape_keys_of(obj))
        keys.use_relative = model.shape_keys_relative
        keys.eval_time = model.shape_key_time
