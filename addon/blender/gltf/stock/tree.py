"""The adapter for the stock exporter's tree of nodes, which it gathers and animates."""

from collections import deque
from itertools import count
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....mesh.arrays import Array
from ...objects.placement import to_array, to_matrix
from . import private

_OWN_TYPES = ("ARMATURE", "CAMERA", "LIGHT")
# The exporter caches by id across scenes.
_IDS = count()


class StockTree:
    @private.members()
    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._settings = settings = tree.export_settings
        self.has_collections: bool = settings["gltf_hierarchy_full_collections"]
        self.is_flat: bool = settings["gltf_flatten_obj_hierarchy"]
        self.animates_node_instances: bool = settings["gltf_gn_mesh"]
        self.removes_armatures: bool = settings["gltf_armature_object_remove"]
        # From a bone's, a camera's or a light's axes to those of its node, all before the turn to Y up.
        self.turn = to_array(tree.axis_basis_change)
        self._waiting: dict[tuple[str | None, Any], deque[Any]] = {}
        self._open: list[Any] = []

    @property
    def centre(self) -> Array:
        """The point that becomes the origin."""
        settings = self._settings
        is_centred = settings["gltf_collection"] and settings.get("gltf_at_collection_center")
        return np.array(settings["gltf_collection_center"] if is_centred else (0, 0, 0), float)

    def clear(self, candidates: list[bpy.types.Object]) -> list[bpy.types.Object]:
        """Empty the tree. Returns those that pass the user's limits, in the exporter's own order."""
        tree = self._tree
        order = {each.blender_object: None for each in _depth_first(tree)} | dict.fromkeys(candidates)
        probe, wanted, chosen = private.VExportNode(), set(candidates), []
        probe.blender_type, tree.nodes = private.VExportNode.OBJECT, {"": probe}
        for obj in filter(wanted.__contains__, order):
            probe.blender_object = obj
            if tree.node_filter_inheritable_is_kept(""):
                chosen.append(obj)
        tree.nodes, tree.roots = {}, []
        return chosen

    def _add(self, kind: int, source: Any, parent: Any, world: Array) -> Any:
        node = private.VExportNode()
        node.uuid, node.parent_uuid = f"polykeep-{next(_IDS)}", parent and parent.uuid
        node.blender_type, node.blender_object, node.matrix_world = kind, source, to_matrix(world)
        self._tree.nodes[node.uuid] = node
        (parent.children if parent else self._tree.roots).append(node.uuid)
        if parent:
            parent.children_type[node.uuid] = private.VExportNode.CHILDREN_REAL
            node.parent_bone_uuid = parent.uuid if parent.blender_type == private.VExportNode.BONE else None
        return node

    def add_object(
        self, obj: bpy.types.Object, parent: Any, world: Array, holds_members: bool = False
    ) -> Any:
        """The exporter samples the children of a node that `holds_members` in their collection's space."""
        name = "INST_COLLECTION" if holds_members else obj.type if obj.type in _OWN_TYPES else "OBJECT"
        kind = getattr(private.VExportNode, name)
        node = self._add(kind, obj, parent, world)
        node.default_hide_viewport = obj.hide_viewport
        return node

    def add_generated(self, mesh: bpy.types.Mesh, parent: Any, world: Array) -> Any:
        node = self._add(private.VExportNode.INSTANCE, None, parent, world)
        node.data, node.original_object = mesh, parent.blender_object
        return node

    def add_collection(self, collection: bpy.types.Collection, parent: Any, world: Array) -> Any:
        return self._add(private.VExportNode.COLLECTION, collection, parent, world)

    def add_bones(self, armature: Any) -> dict[str, Any]:
        obj, nodes = armature.blender_object, dict[str, Any]()
        is_at_rest = self._settings["gltf_rest_position_armature"]
        for bone in (obj.pose.bones[each.name] for each in obj.data.bones):  # Parents first.
            world = armature.matrix_world @ (bone.bone.matrix_local if is_at_rest else bone.matrix)
            parent = nodes[bone.parent.name] if bone.parent else armature
            node = nodes[bone.name] = self._add(
                private.VExportNode.BONE, obj, parent, to_array(world) @ self.turn
            )
            node.blender_bone, node.use_deform, node.armature = bone, bone.bone.use_deform, armature.uuid
            node.matrix_world_tail = (
                armature.matrix_world @ Matrix.Translation(bone.tail) @ to_matrix(self.turn)
            )
            armature.bones[bone.name] = node.uuid
        return nodes

    def keep_all(self) -> None:
        """The user's limits were met before the tree was built. Only the options for kinds of node remain."""
        for uuid, node in self._tree.nodes.items():
            node.keep_tag = self._tree.node_filter_not_inheritable_is_kept(uuid)
            if self.removes_armatures and node.blender_type == private.VExportNode.ARMATURE:
                node.keep_tag, node.arma_exported = False, True

    def parent(self, node: Any) -> Any:
        return self._tree.nodes.get(node.parent_uuid)

    def expect_gathering(self) -> int:
        """Returns how many nodes will be gathered. Hooks are told only a node's object, which can repeat."""
        nodes = [each for each in _depth_first(self._tree) if each.blender_type != private.VExportNode.BONE]
        for node in nodes:
            above = self.parent(node)
            while above and above.blender_type == private.VExportNode.BONE:
                above = self.parent(above)
            self._waiting.setdefault((above and above.uuid, node.blender_object), deque()).append(node)
        return len(nodes)

    def enter(self, source: Any) -> Any:
        """The node that the exporter has just started on."""
        self._open.append(self._waiting[self._open[-1].uuid if self._open else None, source].popleft())
        return self._open[-1]

    def leave(self) -> Any:
        return self._open.pop()

    def freeze(self, nodes: list[Any]) -> None:
        """Keep gathered nodes with no children from being animated."""
        frozen = {node.uuid for node in nodes}
        self._tree.nodes = {uuid: node for uuid, node in self._tree.nodes.items() if uuid not in frozen}
        self._tree.roots = [uuid for uuid in self._tree.roots if uuid not in frozen]
        for node in self._tree.nodes.values():
            node.children = [uuid for uuid in node.children if uuid not in frozen]
            # A collection's children are sampled relative to this.
            if node.blender_type == private.VExportNode.COLLECTION:
                node.matrix_world = Matrix()


def _depth_first(tree: Any) -> list[Any]:
    found, pending = [], tree.roots[::-1]
    while pending:
        found.append(node := tree.nodes[pending.pop()])
        pending += node.children[::-1]
    return found
