"""Sends a combined scene through a file with random options, and judges the result by the depsgraph alone."""

from random import Random
from typing import NamedTuple

import bpy
import harness

from .combined_scenes import LAST_FRAME, UNITS, CombinedScene
from .results import changed_objects, drawn_by
from .stacks import apply_and_keep, apply_only

_GLTF_SWITCHES = (
    *("export_current_frame", "export_def_bones", "export_gpu_instances"),
    "export_hierarchy_full_collections",
)


class Outcome(NamedTuple):
    options: dict
    # These objects draw something else than before, at the frame of the export or at a later one.
    changed: set
    # These are the names that each kind of warning gives.
    named: dict


def _export_options(random, driver):
    is_gltf = "gltf" in driver.importer
    options = random.choice([apply_and_keep(driver), apply_and_keep(driver), apply_only(driver), {}])
    options[driver.source_option] = random.random() < 0.5
    options["use_selection"] = random.random() < 0.2
    if is_gltf:
        options |= {name: random.random() < 0.25 for name in _GLTF_SWITCHES}
        options["export_rest_position_armature"] = random.random() < 0.75
        options["layout"] = random.choice(["SMALL", "FULL"])
    return options


def _select_some(random):
    shown = [obj for obj in bpy.context.scene.objects if obj.visible_get()]
    chosen = [obj for obj in shown if random.random() < 0.6] or shown
    for obj in shown:
        obj.select_set(obj in chosen)
    return {obj.name for obj in chosen}


def _drawn_at(frames, names):
    shapes = {}
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        shapes[frame] = drawn_by(names)
    return shapes


def take_trip(driver, seed):
    CombinedScene(seed)
    random, scene = Random(-seed - 1), bpy.context.scene
    options = _export_options(random, driver)
    has_source = options.get("keep_source") or options.get("export_keep_source")
    names = set(scene.objects.keys())
    chosen = _select_some(random) if options["use_selection"] else names
    frames = [scene.frame_current]
    if has_source:  # The shape must then be right at a frame that has no fingerprint too.
        frames.insert(0, LAST_FRAME - 1)
    elif options.get("export_current_frame") is False:  # Blender's glTF add-on then exports frame 0.
        frames = [0]
    before = _drawn_at(frames, names)
    unit = random.choice([scene.unit_settings.scale_length, random.choice(UNITS)])
    path = driver.export(**options).path
    losses = list(driver.losses.items())

    harness.clear_scene()
    bpy.context.scene.unit_settings.scale_length = unit
    wishes = {"restore_collections": random.random() < 0.5, "test_modifiers": False}
    if "gltf" in driver.importer:
        wishes["disable_bone_shape"] = True
    driver.run(getattr(bpy.ops.import_scene, driver.importer), filepath=str(path), **wishes)
    changed = set()
    for frame, shapes in before.items():
        bpy.context.scene.frame_set(frame)
        # A copy may have the name of an object that was left out.
        left_out = {*changed_objects(shapes), *(name for name in shapes if not len(shapes[name]))} - chosen
        changed.update(changed_objects({name: shapes[name] for name in shapes.keys() - left_out}))
    named = {}
    for code, subjects in [*losses, *driver.losses.items()]:
        named.setdefault(code, set()).update(name for name, _ in subjects)
    return Outcome(options | wishes, changed - (names - chosen), named)
