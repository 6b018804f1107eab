"""Evaluates objects as its parent asks. It runs as a script, so it imports nothing of Polykeep.

Each line of its input lists objects to evaluate. It answers with a line in a file, since Blender prints too.
"""

import faulthandler
import json
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypedDict

import bpy


class Job(TypedDict):
    """What the script gets, as a JSON file that its last argument names. Numbers are indices of `names`."""

    blend_file: str
    answer_file: str
    names: list[str]
    untried: list[int]
    failed: list[int]
    # These may be too costly even without their modifiers.
    with_costly_data: list[int]
    # Everything is tried at the first frame, and what is animated at the others too.
    frames: list[float]
    fps: int
    fps_base: float
    # The process ends itself after this long, in case its parent is gone.
    lifetime_seconds: float


def animation_curves(block: Any) -> Iterator[bpy.types.FCurve]:
    """Yields a datablock's drivers, and the F-curves of its action and of its NLA strips."""
    animation = block.animation_data
    if animation is None:
        return
    yield from animation.drivers
    for action in _actions(animation):
        if not getattr(action, "layers", None):
            yield from getattr(action, "fcurves", ())
            continue
        for layer in action.layers:
            for strip in layer.strips:
                for channelbag in strip.channelbags:
                    yield from channelbag.fcurves


def _actions(animation: Any) -> set[Any]:
    actions = {animation.action}
    strips = [strip for track in animation.nla_tracks for strip in track.strips]
    for strip in strips:  # The list grows as it is walked.
        actions.add(strip.action)
        strips.extend(strip.strips)
    return actions - {None}


class _Candidate:
    """An object that is switched off until its turn, so that no other object is blamed for it."""

    def __init__(self, obj: Any, has_costly_data: bool) -> None:
        self.obj = obj
        self._data = obj.data
        self._instance_type, obj.instance_type = obj.instance_type, "NONE"
        self._shown = [modifier for modifier in obj.modifiers if modifier.show_viewport]
        for modifier in self._shown:
            modifier.show_viewport = False
        if has_costly_data and obj.type == "META":
            obj.data = bpy.data.metaballs.new("")
        elif has_costly_data:
            obj.data = bpy.data.curves.new("", obj.type)

    def switch_on(self) -> None:
        if self.obj.data != self._data:
            self.obj.data = self._data
        for modifier in self._shown:
            modifier.show_viewport = True
        self.obj.instance_type = self._instance_type
        self.obj.hide_viewport = False
        for curve in animation_curves(self.obj):
            if curve.data_path == "hide_viewport":
                curve.mute = True


def _go_to(scene: Any, frame: float, job: Job) -> None:
    scene.render.fps, scene.render.fps_base = job["fps"], job["fps_base"]
    for other in bpy.data.scenes:  # A driver can read the frame of a scene that came with its object.
        if other != scene:
            other.frame_float = frame
    scene.frame_set(math.floor(frame), subframe=frame % 1)


def _load(job: Job, scene: Any) -> dict[int, _Candidate]:
    bpy.data.batch_remove(list(bpy.data.objects))
    _go_to(scene, job["frames"][0], job)
    # Opening the file instead would evaluate any scene that a driver has brought into it.
    libraries: Any = bpy.data.libraries
    with libraries.load(job["blend_file"]) as (_, loaded):
        loaded.objects = list(job["names"])
    costly = set(job["with_costly_data"])
    for index in job["failed"]:
        loaded.objects[index].modifiers.clear()
    indices = [*job["untried"], *job["failed"]]
    return {index: _Candidate(loaded.objects[index], index in costly) for index in indices}


def _try(candidates: list[_Candidate], scene: Any, known: set[bpy.types.ID], job: Job) -> None:
    """Evaluates the objects, and leaves their results in memory, as the import will.

    `known` has the datablocks that have been evaluated before.
    """
    for candidate in candidates:
        candidate.switch_on()
        scene.collection.objects.link(candidate.obj)
    depsgraph = _evaluate(candidates)
    # Blender takes the stored values until something asks for the keyed ones, so an import may meet both.
    added = {block.original for block in depsgraph.ids} - known
    known |= added
    animations = [getattr(block, "animation_data", None) for block in added]
    if actions := {action for animation in animations if animation for action in _actions(animation)}:
        for action in actions:
            action.update_tag(refresh={"TIME"})
        _evaluate(candidates)
    if job["frames"][1:] and any(map(_changes_with_time, known)):
        _try_later_frames(candidates, job)
    for candidate in candidates:
        candidate.obj.hide_set(True)  # It stays evaluated, but its instances are not listed again.


def _changes_with_time(block: Any) -> bool:
    reads_time = any(node.bl_idname == "GeometryNodeInputSceneTime" for node in getattr(block, "nodes", ()))
    return reads_time or getattr(block, "animation_data", None) is not None


def _try_later_frames(candidates: list[_Candidate], job: Job) -> None:
    """Evaluates the objects in a scene of their own, so that those that have passed are not run again."""
    scene: Any = bpy.data.scenes.new("")
    for candidate in candidates:
        scene.collection.objects.link(candidate.obj)
    with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
        for frame in job["frames"][1:]:
            _go_to(scene, frame, job)
            _evaluate(candidates)
    bpy.data.scenes.remove(scene)


def _evaluate(candidates: list[_Candidate]) -> Any:
    """Does all the work that drawing the objects needs, and returns the dependency graph."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    # Instances of instances cost nothing until something lists them.
    for _ in depsgraph.object_instances:
        pass
    for candidate in candidates:
        # Blender leaves a last Subdivision Surface to the GPU, until something asks for the mesh.
        _ = candidate.obj.evaluated_get(depsgraph).data
    return depsgraph


def main(job: Job) -> None:
    faulthandler.dump_traceback_later(job["lifetime_seconds"], exit=True)
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    scene = bpy.context.scene
    candidates = _load(job, scene)
    known: set[bpy.types.ID] = set()
    with Path(job["answer_file"]).open("ab", buffering=0) as answers:
        answers.write(b"%d\n" % os.getpid())
        for line in sys.stdin:
            _try([candidates[index] for index in json.loads(line)], scene, known, job)
            answers.write(b"done\n")


if __name__ == "__main__":
    try:
        main(json.loads(Path(sys.argv[-1]).read_bytes()))
    except Exception as error:
        print(f"{type(error).__name__}: {error}", flush=True)
    os._exit(0)  # The bpy module can hang at a normal exit.
