"""The adapter for the stock exporter's tree of nodes, which it gathers and animates."""

from collections import deque
from itertools import count
from typing import Any

import bpy
from mathutils import Matrix

from ....mesh.arrays import Array
from ...access import armature_of, pose_bones
from ...objects.placement import to_array, to_matrix
from . import private
from .protocols import VExportNode, VExportTree

# The object types for which VExportNode has a node type of the same name.
_SPECIAL_TYPES = ("ARMATURE", "CAMERA", "LIGHT")
# The exporter caches by uuid across scenes, so no number is used twice.
_NODE_NUMBERS = count()


class StockTree:
    """The exporter's tree of one scene, which we empty and fill again with our own nodes."""

    @private.members()
    def __init__(self, tree: VExportTree) -> None:
        self._tree = tree
        self._settings = settings = tree.export_settings
        self.has_collections: bool = settings["gltf_hierarchy_full_collections"]
        self.is_flat: bool = settings["gltf_flatten_obj_hierarchy"]
        self.animates_node_instances: bool = settings["gltf_gn_mesh"]
        self.removes_armatures: bool = settings["gltf_armature_object_remove"]
        self.is_centred = bool(settings["gltf_collection"] and settings.get("gltf_at_collection_center"))
        # This turns a bone's, a camera's or a light's axes into those of its node, before the turn to Y up.
        self.axis_correction = to_array(tree.axis_basis_change)
        # The nodes that are still to be gathered, by their parent's uuid and their Blender object.
        self._waiting: dict[tuple[str | None, bpy.types.ID | None], deque[VExportNode]] = {}
        # The node that is being gathered, after its ancestors.
        self._stack: list[VExportNode] = []

    def clear(self, candidates: list[bpy.types.Object]) -> list[bpy.types.Object]:
        """Empties the tree. Returns the candidates that pass the user's limits, in the exporter's order."""
        tree = self._tree
        in_tree = [node.blender_object for node in _depth_first(tree)]
        ordered = dict.fromkeys([*in_tree, *candidates])
        wanted = set(candidates)
        # The exporter's filter tests only nodes of its tree, so one node stands for each object in turn.
        probe = private.VExportNode()
        probe.blender_type = private.VExportNode.OBJECT
        tree.nodes = {"": probe}
        chosen = []
        for obj in ordered:
            if isinstance(obj, bpy.types.Object) and obj in wanted:
                probe.blender_object = obj
                if tree.node_filter_inheritable_is_kept(""):
                    chosen.append(obj)
        tree.nodes = {}
        tree.roots = []
        return chosen

    def _add(
        self, node_type: int, source: bpy.types.ID | None, parent: VExportNode | None, world: Array
    ) -> Any:
        """Adds a node to the tree and returns it. The caller sets the members that only its type has."""
        node = private.VExportNode()
        node.uuid = f"polykeep-{next(_NODE_NUMBERS)}"
        node.blender_type = node_type
        node.blender_object = source
        node.matrix_world = to_matrix(world)
        self._tree.nodes[node.uuid] = node
        if parent:
            node.parent_uuid = parent.uuid
            node.parent_bone_uuid = parent.uuid if _is_bone(parent) else None
            parent.children.append(node.uuid)
            parent.children_type[node.uuid] = private.VExportNode.CHILDREN_REAL
        else:
            node.parent_uuid = None
            self._tree.roots.append(node.uuid)
        return node

    def add_object(
        self,
        obj: bpy.types.Object,
        parent: VExportNode | None,
        world: Array,
        holds_members: bool = False,
        is_plain: bool = False,
    ) -> VExportNode:
        """Adds a node for an object.

        With `holds_members`, its children are the members of the collection that it instances, and the
        exporter samples their animation in that collection's space. With `is_plain`, a camera or a light
        gets the node of an empty.
        """
        if holds_members:
            type_name = "INST_COLLECTION"
        elif obj.type in _SPECIAL_TYPES and not is_plain:
            type_name = obj.type
        else:
            type_name = "OBJECT"
        node = self._add(getattr(private.VExportNode, type_name), obj, parent, world)
        node.default_hide_viewport = obj.hide_viewport
        return node

    def add_generated(self, mesh: bpy.types.Mesh, parent: VExportNode, world: Array) -> VExportNode:
        """Adds a node for a mesh that the parent's Geometry Nodes build and instance."""
        node = self._add(private.VExportNode.INSTANCE, None, parent, world)
        node.data = mesh
        node.original_object = parent.blender_object
        return node

    def add_collection(
        self, collection: bpy.types.Collection, parent: VExportNode | None, world: Array
    ) -> VExportNode:
        return self._add(private.VExportNode.COLLECTION, collection, parent, world)

    def add_bones(self, obj: bpy.types.Object, armature: VExportNode) -> dict[str, VExportNode]:
        """Adds a node for each bone of an armature object below that object's node. Returns them by name."""
        nodes: dict[str, VExportNode] = {}
        is_at_rest = self._settings["gltf_rest_position_armature"]
        correction = self.axis_correction
        # The armature lists parents before their children.
        for bone in armature_of(obj).bones:
            pose_bone = pose_bones(obj)[bone.name]
            world = armature.matrix_world @ (bone.matrix_local if is_at_rest else pose_bone.matrix)
            parent = nodes[pose_bone.parent.name] if pose_bone.parent else armature
            node = self._add(private.VExportNode.BONE, obj, parent, to_array(world) @ correction)
            node.blender_bone = pose_bone
            node.use_deform = bone.use_deform
            node.armature = armature.uuid
            tail = armature.matrix_world @ Matrix.Translation(pose_bone.tail)
            node.matrix_world_tail = tail @ to_matrix(correction)
            nodes[bone.name] = node
            armature.bones[bone.name] = node.uuid
        return nodes

    def tag_kept_nodes(self) -> None:
        """Tags the nodes that the exporter's filter is to keep.

        `clear` has applied the user's limits already, so only the options for types of node remain.
        """
        for uuid, node in self._tree.nodes.items():
            node.keep_tag = self._tree.node_filter_not_inheritable_is_kept(uuid)
            if self.removes_armatures and node.blender_type == private.VExportNode.ARMATURE:
                node.keep_tag = False
                node.arma_exported = True

    def roots(self) -> list[VExportNode]:
        return [self._tree.nodes[uuid] for uuid in self._tree.roots]

    def children(self, node: VExportNode) -> list[VExportNode]:
        return [self._tree.nodes[uuid] for uuid in node.children]

    def parent(self, node: VExportNode) -> VExportNode | None:
        return None if node.parent_uuid is None else self._tree.nodes.get(node.parent_uuid)

    def expect_gathering(self) -> int:
        """Queues the nodes in the order in which they will be gathered, and returns their number.

        A hook is told only a node's object, which can repeat. The queues let `enter` find the node.
        """
        nodes = [node for node in _depth_first(self._tree) if not _is_bone(node)]
        for node in nodes:
            ancestor = self.parent(node)
            while ancestor and _is_bone(ancestor):
                ancestor = self.parent(ancestor)
            key = (ancestor.uuid if ancestor else None, node.blender_object)
            self._waiting.setdefault(key, deque()).append(node)
        return len(nodes)

    def enter(self, source: bpy.types.ID | None) -> VExportNode:
        """Returns the node that the exporter has just started to gather, given its object or collection."""
        parent_uuid = self._stack[-1].uuid if self._stack else None
        node = self._waiting[parent_uuid, source].popleft()
        self._stack.append(node)
        return node

    def leave(self) -> VExportNode:
        """Returns the node that the exporter has just finished gathering."""
        return self._stack.pop()

    def freeze(self, nodes: list[VExportNode]) -> None:
        """Takes gathered, childless nodes out of the tree, so that the exporter does not animate them."""
        frozen = {node.uuid for node in nodes}
        self._tree.nodes = {uuid: node for uuid, node in self._tree.nodes.items() if uuid not in frozen}
        self._tree.roots = [uuid for uuid in self._tree.roots if uuid not in frozen]
        for node in self._tree.nodes.values():
            node.children = [uuid for uuid in node.children if uuid not in frozen]
            # The exporter samples a collection's children relative to this matrix.
            if node.blender_type == private.VExportNode.COLLECTION:
                node.matrix_world = Matrix()


def _is_bone(node: VExportNode) -> bool:
    return node.blender_type == private.VExportNode.BONE


def _depth_first(tree: VExportTree) -> list[VExportNode]:
    nodes = []
    pending = tree.roots[::-1]
    while pending:
        node = tree.nodes[pending.pop()]
        nodes.append(node)
        pending += node.children[::-1]
    return nodes
