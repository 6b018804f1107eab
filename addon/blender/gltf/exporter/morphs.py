"""Makes every animation of morph weights fit the mesh of its node.

The stock exporter animates the shape keys of the object, but a node can show another mesh, or none.
"""

from collections.abc import Mapping

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.names import EXT_BMESH_ENCODING
from ....scene.losses import Losses
from ..stock.document import PendingExtension
from ..stock.protocols import GatheredAnimation, GatheredChannel
from ..stock.repairs import animated_weight_count, invisible_mesh, morph_target_count
from .helper_nodes import NodeInfo


class MorphRepair:
    """Repairs the channels of weights in one export. Its `extensions` wait for the assembled document."""

    def __init__(self, infos: Mapping[int, NodeInfo], keeps_source: bool, losses: Losses) -> None:
        """`infos` are by the ids of their nodes."""
        self.extensions: list[PendingExtension] = []
        self._infos = infos
        self._keeps_source = keeps_source
        self._losses = losses

    def repair(self, animations: list[GatheredAnimation]) -> None:
        """Removes the channels that cannot be made to fit, and the animations that are then empty."""
        for animation in animations:
            kept = [channel for channel in animation.channels if self._make_fit(channel, animation)]
            if len(kept) == len(animation.channels):
                continue
            animation.channels = kept
            animation.samplers = [animation.samplers[channel.sampler] for channel in kept]
            for index, channel in enumerate(kept):
                channel.sampler = index
        animations[:] = [animation for animation in animations if animation.channels]

    def _make_fit(self, channel: GatheredChannel, animation: GatheredAnimation) -> bool:
        """Tells whether a channel fits its node, after giving an undrawn mesh the morph targets for it."""
        info = self._infos.get(id(channel.target.node))
        if channel.target.path != "weights" or info is None:
            return True
        count = animated_weight_count(channel, animation.samplers)
        if info.extras.empty_mesh and len(info.undrawn_weights) == count:
            self._add_invisible_mesh(info)
        if morph_target_count(info.node.mesh) == count:
            return True
        # Some animation modes sample every mesh with shape keys. Those that stand still lose nothing.
        if info.has_animated_keys and not self._keeps_source:
            self._losses.add(GltfLoss.GLTF_KEY_ANIMATION, info.node.name)
        return False

    def _add_invisible_mesh(self, info: NodeInfo) -> None:
        """Moves an undrawn mesh from its node's extras to a mesh that can be animated, but shows nothing."""
        extension, info.extras.empty_mesh = info.extras.empty_mesh or {}, None
        info.node.mesh = invisible_mesh(info.mesh_name, info.undrawn_weights)
        self.extensions.append((info.node.mesh.primitives[0], EXT_BMESH_ENCODING, extension))
