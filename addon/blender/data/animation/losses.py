"""Warnings about animation and rigs, and about data that no object uses."""

from ....scene.losses import LossKind, Note


class AnimationLoss(LossKind):
    """A kind of loss that concerns actions, NLA tracks or drivers."""

    PYTHON_DRIVERS = "Drivers that need Python were not exported, because a file never brings code to run"
    TEXT_BLOCKS = Note("Text blocks were not exported")
    NLA_PARTS = "Some parts of NLA tracks cannot be exported"
    TWEAK_MODE = Note("NLA tracks in tweak mode were exported as they are outside it")
    SPLIT_ACTIONS = "Actions were split into one for each slot, because this Blender has no slots"
    UNUSED_ACTIONS = "Actions that nothing plays were not exported"
    UNUSED_ASSETS = "Assets that nothing uses were not exported"
    SAMPLED_CURVES = "Bezier keys, easing and F-curve modifiers were exported as samples"
    ROTATION_MODES = "Animated objects and bones will be imported with quaternion rotation"
    SKIN_MOTION = "The object animation of skinned meshes was not exported"
    NLA_MIX = "NLA tracks will be muted after import, since glTF cannot mix animations"
