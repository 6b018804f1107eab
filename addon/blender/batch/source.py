"""Compares the source before and after a round trip: each datablock, and what is drawn at other frames."""

from typing import Any

import bpy
import numpy as np

from ..access import active_scene
from ..data.animation.users import all_datablocks
from .objects import Observed, observe_objects, shown_differences
from .properties import BlockKey, PropertyList, key_of

# These are shares of the scene's range. The import has checked its start, its middle and its end itself.
_FRAME_SHARES = (0.07, 0.38, 0.83)
# A bone's matrix is worked out from its head, its tail and its roll.
_TOLERANCE = 1e-4
_MAX_PATHS_NAMED = 3


class ObservedSource:
    """All that the open file has of its source. It refers to nothing in Blender, so it outlasts the file."""

    def __init__(self, with_scene: bool) -> None:
        """`with_scene` adds the world and the settings of the scene."""
        scene = active_scene()
        roots: list[bpy.types.ID] = [*scene.objects, *filter(_is_kept_by_itself, all_datablocks())]
        length = scene.frame_end - scene.frame_start
        # This comes first, because a change of frame resets what is animated but was changed without a key.
        self._frames = _observe_frames([scene.frame_start + round(share * length) for share in _FRAME_SHARES])
        self._blocks = _list_blocks(roots)
        self._scene = None
        if with_scene:
            listed = PropertyList(scene)
            self._scene = listed.values
            self._blocks |= _list_blocks(listed.links)

    def compare_datablocks(self) -> list[dict[str, Any]]:
        """Compares each datablock with the one of its name in the open file, and returns JSON for each."""
        returned = {key_of(block): block for block in all_datablocks()}
        verdicts = []
        for key, old in sorted(self._blocks.items()):
            new = PropertyList(returned[key]).values if key in returned else None
            verdicts.append(_judge(key, old, new))
        if self._scene is not None:
            verdicts.append(_judge(key_of(active_scene()), self._scene, PropertyList(active_scene()).values))
        return verdicts

    def compare_frames(self) -> dict[str, list[str]]:
        """Returns, by the name of each object, how it differs at the first frame at which it does."""
        found: dict[str, list[str]] = {}
        for frame, after in _observe_frames(list(self._frames)).items():
            for name, differences in shown_differences(self._frames[frame], after).items():
                if differences and name not in found:
                    found[name] = [f"{difference} at frame {frame}" for difference in differences]
        return found


def _is_kept_by_itself(block: bpy.types.ID) -> bool:
    is_kept_action = isinstance(block, bpy.types.Action) and block.use_fake_user
    return block.library is None and (is_kept_action or block.asset_data is not None)


def _list_blocks(roots: list[bpy.types.ID]) -> dict[BlockKey, dict[str, Any]]:
    """Returns the values of these datablocks and, recursively, of those that they link to."""
    listed: dict[BlockKey, dict[str, Any]] = {}
    pending = list(roots)
    for block in pending:  # The list grows as it is walked.
        if key_of(block) not in listed and not isinstance(block, bpy.types.Scene):
            properties = PropertyList(block)
            listed[key_of(block)] = properties.values
            pending += properties.links
    return listed


def _observe_frames(frames: list[int]) -> dict[int, dict[str, Observed]]:
    scene = active_scene()
    current, observed = scene.frame_current, {}
    for frame in dict.fromkeys(frames):
        scene.frame_set(frame)
        observed[frame] = observe_objects(with_poses=True)
    scene.frame_set(current)
    return observed


def _judge(key: BlockKey, old: dict[str, Any], new: dict[str, Any] | None) -> dict[str, Any]:
    differences = ["it did not return"]
    if new is not None:
        paths = [path for path in old | new if not _is_same(old.get(path), new.get(path))]
        differences = [f"{path} differs" for path in paths[:_MAX_PATHS_NAMED]]
        if len(paths) > _MAX_PATHS_NAMED:
            differences.append(f"{len(paths) - _MAX_PATHS_NAMED} more differ")
    return {
        "type": key[0].lower(),
        "name": key[1],
        "returned": new is not None,
        "whole": not differences,
        "differences": differences,
    }


def _is_same(old: Any, new: Any) -> bool:
    if not (isinstance(old, np.ndarray) and isinstance(new, np.ndarray)):
        return type(old) is type(new) and old == new
    return old.shape == new.shape and np.allclose(old, new, _TOLERANCE / 10, _TOLERANCE, equal_nan=True)
