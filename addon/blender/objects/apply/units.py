"""Scales imported objects to the open scene's units, in such a way that their modifiers still fit.

The objects that have no parent are scaled, and meshes and settings keep their numbers. But a few links read
their target in its own size, as a bevel object is read. They would be scaled twice, so they are pointed to
an unscaled twin of the target instead. The twin shares the target's data, and is in no scene.
"""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.losses import Losses
from ...data.modifier_inputs import input_value, interface_sockets, set_input_link
from ...losses import BlenderLoss
from ...rna.members import members_of
from ..placement import local_matrix, place_object, to_matrix
from .imported import Imported

_Target = bpy.types.Object | bpy.types.Collection
_INFO_NODES = ("OBJECT_INFO", "COLLECTION_INFO")


def scale_scene(objects: list[Imported], scale: float, losses: Losses) -> None:
    """Scales the objects about the origin."""
    twins = _Twins(losses)
    for imported in objects:
        twins.redirect(imported.obj)
    transform_roots(objects, np.diag([scale, scale, scale, 1]), "Unit Scale", losses)


def transform_roots(objects: list[Imported], matrix: Array, empty_name: str, losses: Losses) -> None:
    """Transforms the objects that have no parent.

    Animation or constraints would overwrite an object's own transform, so such objects go under an empty.
    """
    empty = None
    for obj in dict.fromkeys(_root(imported.obj) for imported in objects):
        has_deltas = (
            any(obj.delta_location[:]) or obj.delta_scale[:] != (1, 1, 1) or any(obj.delta_rotation_euler[:])
        )
        if not (obj.animation_data or obj.constraints or has_deltas):
            place_object(obj, matrix @ local_matrix(obj), losses)
            continue
        if empty is None:
            empty = bpy.data.objects.new(empty_name, None)
            empty.matrix_basis = to_matrix(matrix)
            obj.users_collection[0].objects.link(empty)
        obj.parent = empty


def _root(obj: bpy.types.Object) -> bpy.types.Object:
    while obj.parent:
        obj = obj.parent
    return obj


class _Twins:
    """Makes the unscaled twins, before anything is scaled."""

    def __init__(self, losses: Losses) -> None:
        self._losses = losses
        self._twins: dict[_Target, Any] = {}

    def redirect(self, obj: bpy.types.Object) -> None:
        """Points the object's links to twins, where they read their targets in their own size."""
        if obj.instance_collection:
            obj.instance_collection = self._twin(obj.instance_collection)
        if isinstance(obj.data, bpy.types.Curve) and obj.data.bevel_object:
            obj.data.bevel_object = self._twin(obj.data.bevel_object)
        for modifier in obj.modifiers:
            if isinstance(modifier, bpy.types.ArrayModifier) and modifier.curve:
                modifier.curve = self._twin(modifier.curve)
            elif isinstance(modifier, bpy.types.NodesModifier) and modifier.node_group:
                self._redirect_nodes(modifier, modifier.node_group)

    def _redirect_nodes(self, modifier: bpy.types.NodesModifier, top: bpy.types.NodeTree) -> None:
        trees = list(_with_nested_groups(top))
        readers = [node for tree in trees for node in tree.nodes if node.type in _INFO_NODES]
        for node in filter(_reads_own_size, readers):
            socket: Any = node.inputs[0]
            if socket.default_value and not socket.is_linked:
                socket.default_value = self._twin(socket.default_value)
        # An input is not traced through the groups. It gets a twin unless some node may read it as it is.
        for node_type, target_type in zip(_INFO_NODES, (bpy.types.Object, bpy.types.Collection), strict=True):
            linked = [node for node in readers if node.type == node_type and node.inputs[0].is_linked]
            is_relative = any(getattr(node, "transform_space", "") == "RELATIVE" for node in linked)
            if is_relative or not any(map(_reads_own_size, linked)):
                continue
            for item in interface_sockets(top, "INPUT"):
                target = input_value(modifier, item)
                if isinstance(target, target_type):
                    set_input_link(modifier, item, self._twin(target))

    def _twin(self, target: Any) -> Any:
        """Returns the twin of an object or a collection, and makes it on first use."""
        if target not in self._twins:
            self._losses.add(BlenderLoss.UNSCALED_COPIES, target.name)
            self._add_twins(target)
        return self._twins[target]

    def _add_twins(self, start: _Target) -> None:
        """Copies a target with all that it links to, and makes the copies link to each other."""
        pending: list[Any] = [start]
        created = []
        for target in pending:  # The list grows as it is walked.
            if target in self._twins:
                continue
            twin = self._twins[target] = target.copy()
            self._twins[twin] = twin
            twin.name = f"{target.name} Unscaled"
            created.append(twin)
            if isinstance(twin, bpy.types.Collection):
                pending += [*twin.objects, *twin.children]
            else:
                pending += [getattr(owner, name) for owner, name in _links(twin)]
        for twin in created:
            if isinstance(twin, bpy.types.Collection):
                for members in (twin.objects, twin.children):
                    self._replace_members(members)
            else:
                inverse = twin.matrix_parent_inverse.copy()
                for owner, name in list(_links(twin)):
                    setattr(owner, name, self._twins[getattr(owner, name)])
                twin.matrix_parent_inverse = inverse  # Setting the parent has cleared it.

    def _replace_members(self, members: Any) -> None:
        for member in list(members):
            members.unlink(member)
            members.link(self._twins[member])


def _links(obj: bpy.types.Object) -> Iterator[tuple[bpy.types.bpy_struct, str]]:
    """Yields the struct and name of each property through which an object uses an object or collection."""
    names: list[tuple[bpy.types.bpy_struct, str]] = [(obj, "parent"), (obj, "instance_collection")]
    for struct in (*obj.modifiers, *obj.constraints):
        names += [(struct, name) for name in members_of(struct).links]
    return ((struct, name) for struct, name in names if isinstance(getattr(struct, name), _Target))


def _with_nested_groups(top: bpy.types.NodeTree) -> Iterator[bpy.types.NodeTree]:
    trees = [top]
    for tree in trees:  # The list grows as it is walked.
        yield tree
        for node in tree.nodes:
            nested = getattr(node, "node_tree", None)
            if nested and nested not in trees:
                trees.append(nested)


def _reads_own_size(node: Any) -> bool:
    """Tells whether an Object Info or Collection Info node gives transforms in world space."""
    if node.transform_space != "ORIGINAL":
        return False
    if node.type == "COLLECTION_INFO":
        return True
    return any(node.outputs[name].is_linked for name in ("Transform", "Location", "Scale"))
