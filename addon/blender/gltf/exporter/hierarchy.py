"""Fills the stock exporter's tree from the capture, and works out each node's transform.

The exporter's own walk misplaces or drops what is under instancers, and misplaces hidden objects.
"""

from dataclasses import dataclass

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.model import parents_first
from ....scene.transforms import relative, translation
from ...access import present, shape_keys_of
from ...objects.capture.occurrences import Occurrence, Role, instanced_collection
from ..stock.protocols import VExportNode
from ..stock.tree import StockTree

_IDENTITY = np.eye(4)


@dataclass(frozen=True, eq=False)
class Frame:
    """The space of a node: that of an occurrence or of one of its bones, moved by `offset`."""

    occurrence: Occurrence | None
    bone: str
    offset: Array
    # Whether the node stands for the occurrence itself, and not for a bone or a collection.
    is_object: bool = False

    @property
    def world(self) -> Array:
        return self.occurrence.world_matrix(self.bone) @ self.offset if self.occurrence else self.offset


def skinning_rig(occurrence: Occurrence) -> Occurrence | None:
    """Returns the armature that skins an occurrence in the file, if any.

    The exporter gives no skin to a child of one of that skin's bones.
    """
    rig, obj = occurrence.rig, occurrence.obj
    if rig and obj.parent_type == "BONE" and obj.parent == rig.obj:
        return None
    return rig


def _parent_in_file(occurrence: Occurrence) -> Occurrence | None:
    """Returns the occurrence that another goes under, which is nearly always its parent.

    A skinned node below a joint could send the exporter round in circles, so it goes under its armature.
    """
    if skinning_rig(occurrence) and _is_below_bone(occurrence):
        return occurrence.rig
    return occurrence.parent


def _is_below_bone(occurrence: Occurrence) -> bool:
    """Tells whether an occurrence or one of its ancestors is parented to a bone."""
    ancestor: Occurrence | None = occurrence
    while ancestor and not ancestor.bone:
        ancestor = ancestor.parent
    return ancestor is not None


class Hierarchy:
    """The tree nodes of one scene, and the frame of each."""

    def __init__(self, tree: StockTree, occurrences: list[Occurrence], top: bpy.types.Collection) -> None:
        """Fills the tree. `top` is the scene's collection, or the collection that is exported."""
        self.tree = tree
        self.nodes: dict[Occurrence, VExportNode] = {}
        # The frame of each node, by its uuid.
        self.frames: dict[str, Frame] = {}
        # The point that becomes the origin of the file.
        self._centre: Array = np.zeros(3)
        self._bone_nodes: dict[Occurrence, dict[str, VExportNode]] = {}
        # For each occurrence, the node that the members of its instanced collection go under.
        self._member_parents: dict[Occurrence, VExportNode] = {}
        # The node of each object's collection, if collections are exported.
        self._collection_nodes: dict[bpy.types.Object, VExportNode] = {}
        # The occurrences that have children other than their instances.
        self._real_parents = {child.parent for child in occurrences if child.parent is not child.instancer}
        if tree.has_collections:
            self._add_collections(top)
        for occurrence in parents_first(occurrences, _parent_in_file):
            self._add(occurrence)
        for occurrence, node in self.nodes.items():
            if rig := skinning_rig(occurrence):
                node.armature = self.nodes[rig].uuid

    def _add_collections(self, top: bpy.types.Collection) -> None:
        """Adds a node for `top` and for each collection inside it."""
        pending: list[tuple[bpy.types.Collection, VExportNode | None]] = [(top, None)]
        for collection, parent in pending:  # The list grows as it is walked.
            node = self.tree.add_collection(collection, parent, _IDENTITY)
            self.frames[node.uuid] = Frame(None, "", _IDENTITY)
            # The capture links hidden objects into the scene's own collection too, so the deepest counts.
            self._collection_nodes |= dict.fromkeys(collection.objects, node)
            pending += [(child, node) for child in collection.children]

    def _parent_node(self, occurrence: Occurrence) -> VExportNode | None:
        """Returns the node that an occurrence goes under, or None if it is a root."""
        parent = occurrence.parent
        parent_in_file = _parent_in_file(occurrence)
        if parent_in_file and parent_in_file is not parent:
            return self.nodes[parent_in_file]
        collection = self._collection_nodes.get(occurrence.obj) if occurrence.role is Role.OBJECT else None
        if collection and (parent is None or self._collection_nodes.get(parent.obj) is not collection):
            return collection
        if parent is None:
            return None
        if occurrence.bone:
            return self._bone_nodes[parent][occurrence.bone]
        is_member = occurrence.role is Role.MEMBER and parent is occurrence.instancer
        return self._member_parents[parent] if is_member else self.nodes[parent]

    def _add(self, occurrence: Occurrence) -> None:
        parent = self._parent_node(occurrence)
        if occurrence.role is Role.GENERATED:
            frame = Frame(occurrence, "", _IDENTITY, is_object=True)
            node = self.tree.add_generated(present(occurrence.geometry).mesh, present(parent), frame.world)
            self._register(occurrence, node, frame)
        else:
            self._add_object(occurrence, parent)

    def _register(self, occurrence: Occurrence, node: VExportNode, frame: Frame) -> None:
        self.nodes[occurrence] = self._member_parents[occurrence] = node
        self.frames[node.uuid] = frame

    def _add_object(self, occurrence: Occurrence, parent: VExportNode | None) -> None:
        """Adds the node of an object, and nodes for its bones or for the collection that it instances."""
        obj, tree = occurrence.obj, self.tree
        has_lens_axes = obj.type in ("CAMERA", "LIGHT")
        is_cage = has_lens_axes and occurrence.keeps_data
        offset = tree.axis_correction if has_lens_axes and not is_cage else _IDENTITY
        frame = Frame(occurrence, "", offset, is_object=True)
        collection = instanced_collection(obj) if occurrence.role in (Role.OBJECT, Role.MEMBER) else None
        holds_members = collection is not None and not self._needs_collection_node(occurrence, collection)
        node = tree.add_object(obj, parent, frame.world, holds_members, is_plain=is_cage)
        self._register(occurrence, node, frame)
        if collection and not holds_members:
            space = Frame(occurrence, "", translation(-np.array(collection.instance_offset)))
            collection_node = tree.add_collection(collection, node, space.world)
            self._member_parents[occurrence] = collection_node
            self.frames[collection_node.uuid] = space
        if obj.type == "ARMATURE":
            self._bone_nodes[occurrence] = tree.add_bones(obj, node)
            for name, bone_node in self._bone_nodes[occurrence].items():
                self.frames[bone_node.uuid] = Frame(occurrence, name, tree.axis_correction)

    def _needs_collection_node(self, instancer: Occurrence, collection: bpy.types.Collection) -> bool:
        """Tells whether an instanced collection needs a node between the instancer and the members.

        The members' animation is in their collection's space. The instancer's node cannot stand for that
        space if the collection has an offset, or if the instancer has other children too.
        """
        if self.tree.is_flat:
            return False
        return any(collection.instance_offset[:]) or instancer in self._real_parents

    def find_centre(self) -> Array:
        """Centres the file on the mean of the exported collection's top objects, if the user asks for that.

        Returns the point that becomes the file's origin. Helpers do not count, since the user did not
        choose them. As in stock, nor do collection instances.
        """
        if not self.tree.is_centred:
            return self._centre
        places = []
        pending = self.tree.roots()
        for node in pending:  # The list grows as it is walked.
            frame = self.frames[node.uuid]
            if frame.occurrence and frame.occurrence.state.is_unchosen:
                pending += self.tree.children(node)
            elif frame.occurrence and frame.is_object and not instanced_collection(frame.occurrence.obj):
                places.append(frame.world[:3, 3])
        if places:
            self._centre = np.mean(places, axis=0)
        return self._centre

    def local_matrix(self, node: VExportNode) -> Array:
        """Returns a node's transform relative to the parent that the exporter's options have left it with."""
        frame = self.frames[node.uuid]
        parent = self.tree.parent(node)
        if parent is None:
            return translation(-self._centre) @ frame.world
        parent_frame = self.frames[parent.uuid]
        occurrence = frame.occurrence
        if parent_frame.occurrence is occurrence:
            return relative(parent_frame.offset, frame.offset)
        if occurrence and frame.is_object:
            keeps_parent = (
                occurrence.parent is parent_frame.occurrence and occurrence.bone == parent_frame.bone
            )
            if keeps_parent:
                return relative(parent_frame.offset, occurrence.matrix @ frame.offset)
        return relative(parent_frame.world, frame.world)

    def freeze_instances(self) -> None:
        """Keeps the exporter from giving each instance the animation of the object that it is a copy of."""
        self.tree.freeze(
            [node for occurrence, node in self.nodes.items() if not self._may_animate(occurrence)]
        )

    def _may_animate(self, occurrence: Occurrence) -> bool:
        """Tells whether the exporter would sample the right animation for an occurrence."""
        if occurrence.role is Role.GENERATED:
            return self.tree.animates_node_instances and present(occurrence.instancer).role is Role.OBJECT
        if occurrence.role is Role.INSTANCE:
            # A copy shares the animation of its object's shape keys, but not that of the object itself.
            return bool(shape_keys_of(occurrence.obj)) and not occurrence.obj.animation_data
        return True
