"""A temporary scene in which Blender's operators unwrap and bake, away from the user's scene."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ....mesh.arrays import Floats
from ...access import active_scene, preferences, present
from ...temporary import Scratch
from ..images import read_pixels
from .probes import Probe
from .values import Value

_NAME = ".polykeep bake"
# Several samples smooth the edges of a pattern. No light is traced, so there is no other noise.
_SAMPLES = 4
# Each island is extended by this many pixels.
_PADDING = 16


def has_cycles() -> bool:
    return "cycles" in preferences().addons


class Studio:
    """An empty scene at the user's current frame."""

    def __init__(self, scratch: Scratch) -> None:
        current = active_scene()
        self._scene = scratch.add(bpy.data.scenes.new(_NAME))
        scene: Any = self._scene
        scene.frame_current, scene.frame_subframe = current.frame_current, current.frame_subframe
        for name in ("fps", "fps_base", "threads_mode", "threads"):
            setattr(scene.render, name, getattr(current.render, name))
        scene.render.engine = "CYCLES"
        # Only the processor gives the same pixels every time.
        scene.cycles.device = "CPU"
        scene.cycles.samples = _SAMPLES
        scene.cycles.use_adaptive_sampling = False
        scene.cycles.use_denoising = False

    @contextmanager
    def working_on(self, obj: bpy.types.Object) -> Iterator[None]:
        """Makes the object the only one that operators see, for the length of the block."""
        objects, view_layer = present(self._scene.collection).objects, self._scene.view_layers[0]
        objects.link(obj)
        try:
            view_layer.update()
            view_layer.objects.active = obj
            obj.select_set(True, view_layer=view_layer)
            members: dict[str, Any] = {
                **dict.fromkeys(("object", "active_object"), obj),
                "selected_objects": [obj],
                "selected_editable_objects": [obj],
            }
            with bpy.context.temp_override(scene=self._scene, view_layer=view_layer, **members):
                yield
        finally:
            objects.unlink(obj)


def bake_value(probe: Probe, value: Value, size: int, is_normal: bool = False) -> Floats:
    """Bakes a value into the active UV map of the object that is being worked on.

    Returns linear RGBA pixels, whose alpha is 0 away from the islands. A normal is in tangent space.
    """
    with Scratch() as scratch:
        image = scratch.add(
            bpy.data.images.new(_NAME, size, size, alpha=True, float_buffer=True, is_data=True)
        )
        image.generated_color = (0, 0, 0, 0)
        probe.show(value, is_normal, image)
        result = bpy.ops.object.bake(
            type="NORMAL" if is_normal else "EMIT", margin=_PADDING, margin_type="EXTEND", use_clear=False
        )
        if result != {"FINISHED"}:
            raise RuntimeError("Cycles stopped")
        return read_pixels(image)
