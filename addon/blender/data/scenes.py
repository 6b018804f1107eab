"""Handles scenes. The source has the world and the settings. Without it, a warning names each changed one."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from operator import attrgetter
from typing import Any

import bpy

from ...scene.aspects import Aspect
from ...scene.records import Record
from ..access import MAX_FRAME, active_scene, active_view_layer, present
from ..rna.handlers import DatablockHandler, names, register
from ..rna.reader import RecordReader
from ..rna.writer import RecordWriter
from ..temporary import Scratch

_TIMELINE = names(
    "frame_start frame_end frame_step frame_current frame_subframe use_preview_range frame_preview_start "
    "frame_preview_end use_custom_simulation_range simulation_frame_start simulation_frame_end show_subframe "
    "timeline_markers"
)
_PHYSICS_AND_SOUND = names(
    "gravity use_gravity use_audio audio_volume audio_doppler_speed audio_doppler_factor audio_distance_model"
)
_RENDERING = names(
    "render cycles cycles_curves eevee display_settings view_settings sequencer_colorspace_settings "
    "safe_areas"
)
_VIEW_LAYER = "view_layer"
# A new scene has other values for these in some releases. A setting that a file leaves out has these.
_COMMON_DEFAULTS = {
    "eevee.use_shadows": True,
    "eevee.fast_gi_thickness_near": 0.25,
    "eevee.ray_tracing_options.screen_trace_thickness": 0.2,
    "render.compositor_device": "CPU",
    "render.ffmpeg.ffmpeg_preset": "GOOD",
    "render.image_settings.view_settings.view_transform": "AgX",
    "render.image_settings.view_settings.white_balance_temperature": 6500,
    "render.image_settings.view_settings.white_balance_tint": 10,
    "view_settings.white_balance_temperature": 6500,
    "view_settings.white_balance_tint": 10,
}


@register
class SceneHandler(DatablockHandler[bpy.types.Scene]):
    """The source's structs have only what differs from a new scene. `view_layer` is the active one."""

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
    source_members = names("animation_data world unit_settings") | _TIMELINE | _PHYSICS_AND_SOUND | _RENDERING

    def can_store(self, block: bpy.types.Scene) -> bool:
        """A scene's record is part of its `SceneState`, so nothing can link to it."""
        return False

    def new_sample(self, struct: bpy.types.Scene, scratch: Scratch) -> bpy.types.Scene:
        return scratch.add(bpy.data.scenes.new(""))

    def read(self, struct: bpy.types.Scene, record: Record, reader: RecordReader) -> None:
        super().read(struct, record, reader)
        if not reader.keeps_source:
            layer = _plain_reader().read(_view_layer_of(struct))
            changes = layer.changes_from(_new_scene_structs()[_VIEW_LAYER])
            add_ons = changes.source.structs if changes.source else {}
            for name in (*changes.settings, *changes.links, *changes.structs, *changes.lists, *add_ons):
                reader.omit(f"{_VIEW_LAYER}.{name}")

    def read_source(self, struct: bpy.types.Scene, source: Record, reader: RecordReader) -> None:
        _read_all(struct, source, reader)
        for name, default in _new_scene_structs().items():
            changes = source.structs.pop(name, default).changes_from(default)
            if changes != Record():
                source.structs[name] = changes
        if not source.lists["timeline_markers"]:
            del source.lists["timeline_markers"]
        render = present(struct.render)
        for what, is_used in (
            ("Freestyle line sets", render.use_freestyle),
            ("stereo views", render.use_multiview and render.views_format == "MULTIVIEW"),
            ("Workbench shading", str(render.engine) == "BLENDER_WORKBENCH"),
        ):
            if is_used:
                reader.omit(what)

    def write_source(self, struct: bpy.types.Scene, source: Record, writer: RecordWriter) -> None:
        """Sets every setting, since the open scene may differ from a new one where the file does not."""
        defaults = _new_scene_structs()
        structs = {
            name: default.with_changes(source.structs.get(name, Record()))
            for name, default in defaults.items()
        }
        for name in source.structs.keys() - defaults.keys():
            if name == "animation_data" and struct.animation_data is None:
                structs[name] = source.structs[name]
            else:  # The scene's own animation stays, and Cycles can be switched off.
                writer.refuse(name)
        if "world" not in source.links:
            struct.world = None
        writer.write(_view_layer_of(struct), structs.pop(_VIEW_LAYER), f"{_VIEW_LAYER}.")
        # Blender lets no script assign a frame below 0, but it does go to one.
        if -MAX_FRAME <= (frame := source.integer("frame_current") or 0) < 0:
            struct.frame_set(frame)
        lists = {"timeline_markers": source.lists.get("timeline_markers", [])}
        writer.write_source_properties(struct, replace(source, structs=structs, lists=lists))
        # Switching on the preview range fills it in, also where the source has the default.
        writer.write_source_properties(struct, Record(settings=source.settings))


def set_frame_rate(scene: bpy.types.Scene, fps: float) -> None:
    render = present(scene.render)
    render.fps = max(1, min(round(fps), 2**15 - 1))
    render.fps_base = render.fps / fps


def _view_layer_of(scene: bpy.types.Scene) -> bpy.types.ViewLayer:
    return active_view_layer() if scene == active_scene() else scene.view_layers[0]


def _read_all(scene: bpy.types.Scene, source: Record, reader: RecordReader) -> None:
    reader.read_source_properties(scene, source)
    source.structs[_VIEW_LAYER] = reader.read(_view_layer_of(scene), f"{_VIEW_LAYER}.")


def _plain_reader() -> RecordReader:
    return RecordReader(lambda _: 0, {Aspect.SETTINGS, Aspect.SOURCE})


def _new_scene_structs() -> dict[str, Record]:
    """Returns the records of a new scene's structs. It has those of Cycles only while that is switched on."""
    scene_type: Any = bpy.types.Scene
    return _read_new_scene("cycles" in scene_type.bl_rna.properties)


@cache
def _read_new_scene(_has_cycles: bool) -> dict[str, Record]:
    with Scratch() as scratch:
        scene = scratch.add(bpy.data.scenes.new(""))
        for path, value in _COMMON_DEFAULTS.items():
            owner, _, name = path.rpartition(".")
            # A release may lack the setting, and a custom colour configuration the choice.
            with suppress(AttributeError, TypeError):
                setattr(attrgetter(owner)(scene), name, value)
        _read_all(scene, source := Record(), _plain_reader())
    return source.structs
