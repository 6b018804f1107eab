"""Warnings are whole sentences in a stable order, and they name the option that caused a loss."""

import bpy
import pytest

from polykeep.blender.data.animation.losses import AnimationLoss
from polykeep.blender.losses import BlenderLoss
from polykeep.formats.common.cad_losses import CadLoss
from polykeep.formats.g4mf.losses import G4mfLoss
from polykeep.formats.gltf.losses import GltfLoss
from polykeep.formats.hsf.losses import HsfLoss
from polykeep.scene.aspects import Aspect
from polykeep.scene.losses import CheckLoss, Losses

PREPOSITIONS = {"above", "for", "from", "in", "of", "on", "to", "under", "with"}
# This leaves 30 characters of the status bar for a name.
MAX_MESSAGE_LENGTH = 90


@pytest.mark.parametrize(
    "kinds", [AnimationLoss, Aspect, BlenderLoss, CadLoss, CheckLoss, G4mfLoss, GltfLoss, HsfLoss]
)
def test_messages_are_short_and_do_not_run_into_the_names(kinds):
    for kind in kinds:
        assert len(kind.value) <= MAX_MESSAGE_LENGTH, kind
        assert kind.value.split()[-1] not in PREPOSITIONS, kind


def test_warnings_are_ordered_by_code():
    losses = Losses()
    for kind in (Aspect.PHYSICS, Aspect.MESH_DATA, BlenderLoss.AREA_LIGHTS):
        losses.add(kind, "Cube")
    assert [loss.kind.code for loss in losses] == ["area-lights", "mesh-data", "physics"]


@pytest.mark.parametrize(
    ("count", "line"),
    [
        (1, "1 camera was not exported, because Cameras is off: Camera"),
        (4, "4 cameras were not exported, because Cameras is off: Camera, Camera.001, Camera.002, ..."),
    ],
)
def test_an_option_that_is_off_is_named_with_one_count(gltf, count, line):
    for _ in range(count):
        bpy.ops.object.camera_add()
    gltf.export(export_cameras=False)
    assert (gltf.status_lines, list(gltf.losses)) == ([], ["cameras"])
    assert gltf.short_messages == [line]


def test_a_kind_without_a_noun_says_which_option_to_turn_on():
    losses = Losses()
    losses.blame_option(Aspect.SHADING, "Normals")
    assert list(losses) == []
    losses.add(Aspect.SHADING, "Cube")
    assert next(iter(losses)).in_short() == f"{Aspect.SHADING.value}; turn on Normals to keep them: Cube"
