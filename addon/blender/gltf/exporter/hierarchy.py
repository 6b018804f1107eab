"""Fills the stock exporter's tree from the capture, and works out each node's transform.

The exporter's own walk misplaces or drops what is under instancers, and knows no hidden object's place.
"""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.model import parents_first
from ....scene.transforms import relative, translation
from ...objects.capture.occurrences import Occurrence, Role, instanced_collection
from ..stock.tree import StockTree

_IDENTITY = np.eye(4)


@dataclass(frozen=True, eq=False)
class Frame:
    """Where a node is: at an occurrence or one of its bones, and then moved by `offset`."""

    occurrence: Occurrence | None
    bone: str
    offset: Array
    # Whether the node is the occurrence's own, and no bone or collection.
    is_object: bool = False

    @property
    def world(self) -> Array:
        return self.occurrence.frame(self.bone) @ self.offset if self.occurrence else self.offset


def skinning_rig(occurrence: Occurrence) -> Occurrence | None:
    """The exporter gives no skin to a child of one of that skin's bones."""
    is_on_bone = (
        occurrence.rig
        and occurrence.obj.parent_type == "BONE"
        and occurrence.obj.parent == occurrence.rig.obj
    )
    return None if is_on_bone else occurrence.rig


def _holder(occurrence: Occurrence) -> Occurrence | None:
    """A skinned node below a joint could send the exporter round in circles, so that goes under its rig."""
    above = occurrence if skinning_rig(occurrence) else None
    while above and not above.bone:
        above = above.parent
    return occurrence.rig if above else occurrence.parent


class Hierarchy:
    def __init__(self, tree: StockTree, occurrences: list[Occurrence], top: bpy.types.Collection) -> None:
        """`top` is the scene's collection, or the one that is exported."""
        self.tree = tree
        self.nodes: dict[Occurrence, Any] = {}
        self.frames: dict[str, Frame] = {}
        self._bones: dict[Occurrence, dict[str, Any]] = {}
        self._members: dict[Occurrence, Any] = {}
        self._collections: dict[bpy.types.Object, Any] = {}
        self._real_parents = {each.parent for each in occurrences if each.parent is not each.instancer}
        if tree.has_collections:
            self._add_collections(top)
        for occurrence in parents_first(occurrences, _holder):
            self._add(occurrence)
        for occurrence, node in self.nodes.items():
            if rig := skinning_rig(occurrence):
                node.armature = self.nodes[rig].uuid

    def _add_collections(self, top: bpy.types.Collection) -> None:
        pending = [(top, None)]
        for collection, parent in pending:  # It grows as it is walked.
            node = self.tree.add_collection(collection, parent, _IDENTITY)
            self.frames[node.uuid] = Frame(None, "", _IDENTITY)
            # The capture links hidden objects into the scene's own collection too, so the deepest counts.
            self._collections |= dict.fromkeys(collection.objects, node)
            pending += [(child, node) for child in collection.children]

    def _parent(self, occurrence: Occurrence) -> Any:
        parent = occurrence.parent
        if (holder := _holder(occurrence)) and holder is not parent:
            return self.nodes[holder]
        collection = self._collections.get(occurrence.obj) if occurrence.role is Role.OBJECT else None
        if collection and (parent is None or self._collections.get(parent.obj) is not collection):
            return collection
        if parent is None:
            return None
        if occurrence.bone:
            return self._bones[parent][occurrence.bone]
        is_member = occurrence.role is Role.MEMBER and parent is occurrence.instancer
        return self._members[parent] if is_member else self.nodes[parent]

    def _add(self, occurrence: Occurrence) -> None:
        obj, tree, parent = occurrence.obj, self.tree, self._parent(occurrence)
        is_own = occurrence.role is not Role.GENERATED
        frame = Frame(
            occurrence, "", tree.turn if is_own and obj.type in ("CAMERA", "LIGHT") else _IDENTITY, True
        )
        collection = instanced_collection(obj) if occurrence.role in (Role.OBJECT, Role.MEMBER) else None
        # The members' animation is in their collection's space, which then needs a node of its own.
        needs_node = (
            collection
            and not tree.is_flat
            and (any(collection.instance_offset[:]) or occurrence in self._real_parents)
        )
        if is_own:
            node = tree.add_object(
                obj, parent, frame.world, holds_members=bool(collection and not needs_node)
            )
        else:
            node = tree.add_generated(occurrence.geometry.mesh, parent, frame.world)
        self.nodes[occurrence] = self._members[occurrence] = node
        self.frames[node.uuid] = frame
        if collection and needs_node:
            space = Frame(occurrence, "", translation(-np.array(collection.instance_offset)))
            self._members[occurrence] = tree.add_collection(collection, node, space.world)
            self.frames[self._members[occurrence].uuid] = space
        if is_own and obj.type == "ARMATURE":
            self._bones[occurrence] = tree.add_bones(node)
            self.frames |= {
                each.uuid: Frame(occurrence, name, tree.turn)
                for name, each in self._bones[occurrence].items()
            }

    def local_matrix(self, node: Any) -> Array:
        """Relative to the parent that the exporter's options have left it with."""
        own, parent = self.frames[node.uuid], self.tree.parent(node)
        if parent is None:
            return translation(-self.tree.centre) @ own.world
        above, occurrence = self.frames[parent.uuid], own.occurrence
        if above.occurrence is occurrence:
            return relative(above.offset, own.offset)
        if (
            occurrence
            and own.is_object
            and (occurrence.parent, occurrence.bone) == (above.occurrence, above.bone)
        ):
            return np.linalg.inv(above.offset) @ occurrence.matrix @ own.offset
        return relative(above.world, own.world)

    def freeze_instances(self) -> None:
        """The exporter would give each instance the animation of the object that it is a copy of."""
        frozen = []
        for occurrence, node in self.nodes.items():
            obj = occurrence.obj
            if occurrence.role is Role.GENERATED:
                is_animated = self.tree.animates_node_instances and occurrence.instancer.role is Role.OBJECT
            else:
                is_animated = occurrence.role is not Role.INSTANCE or bool(
                    getattr(obj.data, "shape_keys", None) and not obj.animation_data
                )
            if not is_animated:
                frozen.append(node)
        self.tree.freeze(frozen)
