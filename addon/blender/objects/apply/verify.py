"""Makes sure that restored objects are safe to evaluate and have the right shape, or else falls back."""

from collections.abc import Mapping

import numpy as np

from ....scene.state import Hiding, SceneState
from ....scene.transforms import translation
from ...access import active_scene
from ...losses import BlenderLoss
from ..evaluation_scene import evaluation_scene
from ..trial import failing_stacks
from .check import ResultCheck
from .fallback import Fallback
from .imported import Imported
from .restore import DataRestore, is_computed


def try_stacks(
    data: DataRestore, twins: list[Imported], fallback: Fallback, frames: list[float], is_wanted: bool
) -> set[Imported]:
    """Switches off the stacks that fail their trial, and returns their objects. Call this before any runs."""
    computed = {imported.obj: imported for imported in (*data.stacks, *twins) if is_computed(imported.obj)}
    causes = failing_stacks(list(computed), frames[0], frames[1:]) if is_wanted and computed else {}
    for obj, cause in causes.items():
        fallback.switch_off(computed[obj], cause)
    failed = {computed[obj] for obj in causes}
    for imported, stack in data.stacks.items():
        stack.finish(may_run=not failed)
        if imported not in failed and fallback.has_finished_mesh(imported) and data.lacks_nodes(imported):
            fallback.force(imported, BlenderLoss.FINISHED_MESHES)
    return failed


def check_results(
    objects: list[Imported],
    owners: list[Imported],
    state: SceneState,
    data: DataRestore,
    fallback: Fallback,
    hiding: Mapping[Imported, Hiding],
    scale: float,
    frame_scale: float,
) -> list[Imported]:
    """Falls back where that helps, and returns the `owners` that still draw something else than on export.

    `scale` is the size of the file's unit in the open scene.
    """
    cameras = (imported.obj for imported in objects if imported.state.is_scene_camera)
    to_file = translation(np.array(state.origin or (0, 0, 0))) @ np.diag([1 / scale, 1 / scale, 1 / scale, 1])
    with evaluation_scene(state.check, next(cameras, active_scene().camera)) as scene:
        stand_ins = data.copies.stand_ins()
        scene.add(
            imported.obj for imported in objects if imported not in stand_ins and _is_measured(imported)
        )
        check = ResultCheck(scene, state, data.copies, hiding, to_file, frame_scale)
        # The first frame can have changes that the artist has not keyed, which the source does not hold.
        later_steps = range(1, len(state.check.frames))
        moving = [owner for owner in owners if owner.has_source and later_steps]
        right = set(moving) - _differing(moving, later_steps, check)
        wrong = set(fallback.repair([owner for owner in owners if owner not in right], check, scene))
        wrong |= _differing([owner for owner in moving if owner not in right], later_steps, check)
    return [owner for owner in owners if owner in wrong]


def _differing(owners: list[Imported], steps: range, check: ResultCheck) -> set[Imported]:
    """Returns the objects that draw something else than on export at any of these frames."""
    verdicts = (item for step in steps for item in check.judge(owners, step).items())
    return {owner for owner, verdict in verdicts if not verdict.is_same}


def _is_measured(imported: Imported) -> bool:
    """Hidden metaballs would melt into those that are shown."""
    return imported.obj.type != "META" or bool(imported.state.fingerprints)
