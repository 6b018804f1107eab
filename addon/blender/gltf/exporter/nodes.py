"""Gives each glTF node its transform, mesh, skin and extras as the stock exporter gathers it."""

import bpy

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.scene_extras import NodeExtras
from ....scene.losses import Losses
from ....scene.transforms import split_transform
from ...access import shape_keys_of
from ...objects.capture.occurrences import Occurrence, Role
from ...objects.geometry import has_geometry
from ...temporary import Scratch
from ..stock.document import clear_transform, set_transform
from ..stock.exporter import StockExport
from ..stock.gathered import is_skinned
from ..stock.protocols import GatheredNode, MeshChoice, VExportNode
from .cad import CadExport
from .helper_nodes import HelperNodes, NodeInfo
from .hierarchy import Hierarchy
from .meshes import MeshExport


class NodeExport:
    """The nodes of one scene that is being gathered."""

    def __init__(
        self,
        stock: StockExport,
        hierarchy: Hierarchy,
        scratch: Scratch,
        meshes: MeshExport,
        cad: CadExport,
        helpers: HelperNodes,
        losses: Losses,
    ) -> None:
        self.hierarchy = hierarchy
        self.tree = hierarchy.tree
        self._stock = stock
        self._scratch = scratch
        self._meshes = meshes
        self._cad = cad
        self._helpers = helpers
        self._losses = losses
        # The uuids of the nodes whose mesh another add-on wants left out.
        self._vetoed: set[str] = set()

    def enter(self, choice: MeshChoice, source: bpy.types.ID | None) -> None:
        """Starts a node, and keeps the exporter from gathering a mesh that `leave` will gather."""
        tree_node = self.tree.enter(source)
        if not choice.export_mesh:
            self._vetoed.add(tree_node.uuid)
        elif source is None or (isinstance(source, bpy.types.Object) and has_geometry(source)):
            choice.export_mesh = False

    def leave(self, gltf_node: GatheredNode) -> None:
        """Completes the node that the exporter has just gathered."""
        tree_node = self.tree.leave()
        frame = self.hierarchy.frames[tree_node.uuid]
        steps = split_transform(self.hierarchy.local_matrix(tree_node))
        info = NodeInfo(gltf_node, steps, NodeExtras(is_helper=frame.occurrence is not None), is_empty=True)
        self._helpers.infos[id(gltf_node)] = info
        if frame.occurrence and frame.is_object:
            self._add_object(info, tree_node, frame.occurrence)
        elif frame.occurrence:
            gltf_node.extras = None
        self._set_transform(info)

    def finish(self) -> None:
        """Corrects the gathered nodes, and keeps instances from being animated."""
        for occurrence, tree_node in self.hierarchy.nodes.items():
            info = self._helpers.infos.get(id(tree_node.node))
            # The exporter has overwritten the transform of a bone's child.
            if info and occurrence.bone:
                self._set_transform(info)
        self.hierarchy.freeze_instances()

    def _set_transform(self, info: NodeInfo) -> None:
        """Sets a node's transform. A skinned node gets none, and a shear is left to HelperNodes."""
        if info.node.skin is not None:
            clear_transform(info.node)
        elif len(info.steps) == 1:
            set_transform(info.node, info.steps[0], self._stock.y_up)

    def _add_object(self, info: NodeInfo, tree_node: VExportNode, occurrence: Occurrence) -> None:
        """Gives the node of an object its state and its mesh."""
        gltf_node, obj, geometry = info.node, occurrence.obj, occurrence.geometry
        info.extras = NodeExtras(**vars(occurrence.state))
        info.is_empty = obj.type == "EMPTY"
        keys = shape_keys_of(obj)
        info.has_animated_keys = bool(keys and keys.animation_data)
        if occurrence.keeps_data:
            gltf_node.camera = None
        is_lost = not (gltf_node.extensions or occurrence.state.cage)
        if obj.type == "LIGHT" and occurrence.role is not Role.GENERATED and is_lost:
            self._losses.add(GltfLoss.GLTF_NO_LIGHT, obj.name)
        if geometry is None or tree_node.uuid in self._vetoed:
            if has_geometry(obj) and not occurrence.state.cage:
                self._losses.add(GltfLoss.GLTF_NO_GEOMETRY, obj.name)
            return
        info.extras.object_slots = list(occurrence.object_materials)
        if occurrence.is_drawn and geometry.mesh.vertices:
            gltf_node.mesh = self._meshes.gather(occurrence, tree_node.uuid, self._scratch)
        self._add_skin(gltf_node, tree_node)
        if gltf_node.mesh is not None:
            has_solid = self._cad.add_node(gltf_node)
            info.may_be_instanced = not has_solid
            return
        info.extras.empty_mesh = self._meshes.encode_undrawn(occurrence, self._scratch)
        info.mesh_name, info.undrawn_weights = geometry.name, _morph_weights(geometry.mesh)
        if info.extras.empty_mesh is None:
            self._losses.add(GltfLoss.GLTF_NO_GEOMETRY, obj.name)

    def _add_skin(self, gltf_node: GatheredNode, tree_node: VExportNode) -> None:
        """Gives a node its skin if its mesh has joints, and otherwise unties it from its armature."""
        if gltf_node.mesh is not None and is_skinned(gltf_node.mesh):
            gltf_node.skin = tree_node.skin = self._stock.gather_skin(tree_node.armature)
        else:
            gltf_node.skin = tree_node.skin = None
            # The exporter gives a skin anyway to an armature that no mesh uses.
            tree_node.armature = None


def _morph_weights(mesh: bpy.types.Mesh) -> dict[str, float]:
    """Returns the value of each shape key that the stock exporter makes a morph target, by name."""
    blocks = list(mesh.shape_keys.key_blocks)[1:] if mesh.shape_keys else []
    return {block.name: block.value for block in blocks if not block.mute and block.relative_key != block}
