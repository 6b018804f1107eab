"""Compares what imported objects draw with the fingerprints that the export has stored."""

from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

import bpy

from ....mesh.arrays import Array
from ....scene.state import Hidden, Hiding, SceneState
from ..evaluation_scene import EvaluationScene, disabled_in_viewport
from ..fingerprints import Fingerprint, take_fingerprints
from ..instances import is_below_instancer
from ..visibility import IN_VIEWPORT, was_in_view_layer
from .copies import Copies
from .imported import Imported


class Verdict(NamedTuple):
    """How well an object draws what it drew on export."""

    is_same: bool
    # The numbers of pieces, vertices and faces do not depend on a pose or a transform.
    has_counts: bool


class ResultCheck:
    """Measures imported objects in an evaluation scene that holds them all."""

    def __init__(
        self,
        scene: EvaluationScene,
        state: SceneState,
        copies: Copies,
        hiding: Mapping[Imported, Hiding],
        to_file: Array,
        frame_scale: float,
    ) -> None:
        """`hiding` says how each object will be hidden. `to_file` undoes the change of units."""
        self._scene = scene
        self._state = state
        self._copies = copies
        self._hiding = hiding
        self._to_file = to_file
        self._frame_scale = frame_scale
        self._is_same_release = state.check.release == list(bpy.app.version[:2])

    def judge(
        self, owners: Iterable[Imported], step: int = 0, substitutes: Mapping[Imported, bpy.types.Object] = {}
    ) -> dict[Imported, Verdict]:
        """Judges objects at one of the file's frames. A substitute is measured in its object's place."""
        owners = list(owners)
        frame, fps = self._state.check.frames[step], self._state.fps
        verdicts = self._judge_at(
            owners, step, substitutes, frame * self._frame_scale, fps * self._frame_scale
        )
        if self._frame_scale != 1:
            # Keys keep their timing at another frame rate, but a modifier such as Wave counts frames.
            doubtful = [owner for owner in owners if not verdicts[owner].is_same]
            verdicts |= self._judge_at(doubtful, step, substitutes, frame, fps)
        return verdicts

    def _judge_at(
        self,
        owners: list[Imported],
        step: int,
        substitutes: Mapping[Imported, bpy.types.Object],
        frame: float,
        fps: float,
    ) -> dict[Imported, Verdict]:
        stand_ins = self._copies.stand_ins()
        verdicts = {}
        for is_revealed in (False, True):
            group = [owner for owner in owners if owner.state.is_revealed_for_check == is_revealed]
            if not group:
                continue
            expected = {owner: _expected(owner, step) for owner in group}
            parts = {
                substitutes.get(part, part.obj): owner.obj
                for owner in group
                for part in self._parts(owner, stand_ins)
            }
            with_area = {owner.obj: expected[owner].area > 0 for owner in group}
            disabled = [] if is_revealed else self._disabled_objects(stand_ins)
            with (
                disabled_in_viewport(disabled),
                self._scene.without([] if is_revealed else self._absent_objects()),
            ):
                actual = take_fingerprints(self._scene.evaluate(frame, fps), parts, with_area, self._to_file)
            for owner, fingerprint in expected.items():
                is_same = fingerprint.matches(actual[owner.obj], self._is_same_release)
                verdicts[owner] = Verdict(is_same, fingerprint.has_counts_of(actual[owner.obj]))
        return verdicts

    def _parts(self, owner: Imported, stand_ins: Set[Imported]) -> list[Imported]:
        """Returns an object, and the copies that draw its instances."""
        copies = [copy for copy in self._copies.with_copies([owner])[1:] if copy not in stand_ins]
        if not owner.state.is_revealed_for_check:
            copies = [copy for copy in copies if not copy.state.hidden & IN_VIEWPORT]
        return [owner, *copies]

    def _disabled_objects(self, stand_ins: Set[Imported]) -> list[bpy.types.Object]:
        """Returns the objects that were disabled when the shown ones were measured."""
        return [
            imported.obj
            for imported, hiding in self._hiding.items()
            if Hidden.VIEWPORT in hiding and imported not in stand_ins
        ]

    def _absent_objects(self) -> list[bpy.types.Object]:
        """Returns the objects that would get instances here, but got none in the exported view layer."""
        absent = (item for item in self._hiding if not (was_in_view_layer(item.state) or item.state.is_copy))
        return [imported.obj for imported in absent if is_below_instancer(imported.obj)]


def _expected(owner: Imported, step: int) -> Fingerprint:
    """An object that draws the same at every frame has only one fingerprint."""
    fingerprints = owner.state.fingerprints
    return Fingerprint.from_numbers(fingerprints[step if step < len(fingerprints) else 0])
