"""Handles scenes. Only their custom properties are stored, and a warning names each changed setting."""

import bpy
import numpy as np

from ...scene.aspects import Aspect
from ..rna.handlers import DatablockHandler, Handler, names, register
from ..temporary import Scratch


@register
class SceneHandler(DatablockHandler[bpy.types.Scene]):
    rna_type = "Scene"
    warning = Aspect.SCENE_SETTINGS
    stores_changes_only = True
    skipped_prefixes = ()
    stored_only = frozenset()
    skipped = DatablockHandler.skipped | names(
        "objects collection camera world node_tree use_nodes sequence_editor frame_current frame_subframe "
        "frame_float tool_settings cursor display transform_orientation_slots keying_sets_all sync_mode "
        "rigidbody_world grease_pencil_settings cycles.sampling_pattern"
    )

    def can_store(self, block: bpy.types.Scene) -> bool:
        """A scene's record is part of its `SceneState`, so nothing can link to it."""
        return False

    def new_sample(self, struct: bpy.types.Scene, scratch: Scratch) -> bpy.types.Scene:
        return scratch.add(bpy.data.scenes.new(""))


@register
class UnitSettingsHandler(Handler[bpy.types.UnitSettings]):
    rna_type = "UnitSettings"
    skipped = names("scale_length")  # The file's transforms include it.


@register
class RenderSettingsHandler(Handler[bpy.types.RenderSettings]):
    rna_type = "RenderSettings"
    skipped = names("ffmpeg image_settings filepath bake")
    true_defaults = {
        "simplify_child_particles_render": 1.0,
        "simplify_subdivision_render": 6,
        "use_stamp_memory": False,
    }


@register
class ViewSettingsHandler(Handler[bpy.types.ColorManagedViewSettings]):
    rna_type = "ColorManagedViewSettings"
    skipped = names("curve_mapping white_balance_whitepoint")


@register
class EeveeSettingsHandler(Handler[bpy.types.SceneEEVEE]):
    rna_type = "SceneEEVEE"
    true_defaults = {
        "clamp_volume_indirect": float(np.float32(1e-8)),
        "use_fast_gi": True,
        "use_shadows": True,
        "use_volume_custom_range": True,
    }
