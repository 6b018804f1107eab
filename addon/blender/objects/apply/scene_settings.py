"""Gives the open scene the settings of the scene that was exported, if the user has asked for that."""

import math
from dataclasses import replace
from functools import partial

import bpy

from ....scene.aspects import Aspect
from ....scene.losses import Losses
from ....scene.records import Record
from ....scene.state import SceneState
from ...access import active_scene, frame_rate, present, unit_scale
from ...checkpoint import on_roll_back
from ...data.animation.anim_data import revive_drivers
from ...data.scenes import set_frame_rate
from ...losses import BlenderLoss
from ...rna.custom_properties import write_custom_properties
from ...rna.reader import RecordReader
from ...rna.table import DatablockTable
from ...rna.writer import RecordWriter
from .imported import ApplyOptions, Imported


def take_units_and_frame_rate(state: SceneState | None, options: ApplyOptions) -> None:
    """Call this before an importer looks at the open scene, so that nothing is rescaled or retimed."""
    # Another program's file, and one of version 1, say neither.
    if not (options.restore_scene and state and state.check.release):
        return
    scene = active_scene()
    _prepare_roll_back(scene)
    present(scene.unit_settings).scale_length = state.unit_scale
    set_frame_rate(scene, state.fps)


def add_custom_properties(scene: bpy.types.Scene, record: Record, losses: Losses) -> None:
    """Adds the properties that the scene lacks. Drivers may read them, so they need no request."""
    new_properties = {key: value for key, value in record.properties.items() if scene.get(key) is None}
    for key in write_custom_properties(scene, replace(record, properties=new_properties)):
        losses.add(BlenderLoss.REFUSED_SETTINGS, scene.name, f"custom property {key}")


def restore_settings(state: SceneState, table: DatablockTable) -> None:
    """Restores the source of the scene's record, which it has only if the user wants it."""
    if state.record.source is None:
        return
    scene, writer = active_scene(), table.writer()
    writer.write_source(scene, state.record)
    table.report(writer, scene.name)
    revive_drivers([scene])
    # The animation has been built for this rate, whatever a damaged source says.
    if not math.isclose(frame_rate(scene), state.fps, rel_tol=1e-6):
        set_frame_rate(scene, state.fps)


def restore_camera(scene: bpy.types.Scene, objects: list[Imported], may_replace: bool) -> None:
    for imported in objects:
        is_camera = imported.state.is_scene_camera and imported.obj.type == "CAMERA"
        if is_camera and (may_replace or scene.camera is None):
            scene.camera = imported.obj


def _prepare_roll_back(scene: bpy.types.Scene) -> None:
    """Notes the scene's settings, with the same codec as a file has them."""
    linked: list[bpy.types.ID] = []

    def link(block: bpy.types.ID) -> int:
        linked.append(block)
        return len(linked) - 1

    record = RecordReader(link, {Aspect.SETTINGS, Aspect.SOURCE}).read(scene)
    # An import never replaces the scene's animation.
    present(record.source).structs.pop("animation_data", None)
    on_roll_back(partial(RecordWriter(linked.__getitem__).write_source, scene, record))
    on_roll_back(partial(setattr, scene.unit_settings, "scale_length", unit_scale()))
    if scene.animation_data is None:
        on_roll_back(scene.animation_data_clear)
