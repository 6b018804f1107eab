"""Scales imported objects to the open scene's units, in such a way that their modifiers still fit.

The objects that have no parent are scaled, and meshes and settings keep their numbers. But a few links read
their target in its own size, as a bevel object is read. They would be scaled twice, so they are pointed to
an unscaled twin of the target instead.
"""

from collections.abc import Callable, Set
from typing import Any

import bpy
import numpy as np

from ....mesh.arrays import Array
from ....scene.losses import Losses
from ...data.modifier_inputs import set_input_link
from ...data.node_trees import with_nested_groups
from ...losses import BlenderLoss
from ..placement import local_matrix, place_object, to_matrix
from .imported import Imported
from .twins import Target, Twins, linked_inputs

_TwinOf = Callable[[Target], Any]
_INFO_NODES = ("OBJECT_INFO", "COLLECTION_INFO")


def scale_scene(
    objects: list[Imported], stand_ins: Set[Imported], scale: float, losses: Losses
) -> list[Imported]:
    """Scales the objects about the origin. Returns the twins, each with the state of its original."""
    twins = Twins({imported.obj for imported in stand_ins})

    def twin_of(target: Target) -> Any:
        twin = twins.twin_of(target)
        if twin != target:
            losses.add(BlenderLoss.UNSCALED_COPIES, target.name)
        return twin

    for imported in objects:
        if imported not in stand_ins:
            _redirect(imported.obj, twin_of)
    transform_roots(objects, np.diag([scale, scale, scale, 1]), "Unit Scale", losses)
    states = {imported.obj: imported.state for imported in objects}
    return [
        Imported(twin, twin.name, states[original])
        for twin, original in twins.originals.items()
        if original in states
    ]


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


def _redirect(obj: bpy.types.Object, twin_of: _TwinOf) -> None:
    """Points the object's links to twins, where they read their targets in their own size."""
    if obj.instance_collection:
        obj.instance_collection = twin_of(obj.instance_collection)
    if isinstance(obj.data, bpy.types.Curve) and obj.data.bevel_object:
        obj.data.bevel_object = twin_of(obj.data.bevel_object)
    readers: dict[bpy.types.Modifier, list[Any]] = {}
    for modifier in obj.modifiers:
        if isinstance(modifier, bpy.types.ArrayModifier) and modifier.curve:
            modifier.curve = twin_of(modifier.curve)
        elif isinstance(modifier, bpy.types.NodesModifier) and modifier.node_group:
            trees = with_nested_groups(modifier.node_group)
            readers[modifier] = [node for tree in trees for node in tree.nodes if node.type in _INFO_NODES]
            for node in filter(_reads_own_size, readers[modifier]):
                if node.inputs[0].default_value and not node.inputs[0].is_linked:
                    node.inputs[0].default_value = twin_of(node.inputs[0].default_value)
    # An input is not traced through the groups. It gets a twin unless some node may read it as it is.
    for modifier, socket, target in list(linked_inputs(obj)):
        node_type = f"{target.id_type}_INFO"
        linked = [node for node in readers[modifier] if node.type == node_type and node.inputs[0].is_linked]
        is_relative = any(node.transform_space == "RELATIVE" for node in linked)
        if not is_relative and any(map(_reads_own_size, linked)):
            set_input_link(modifier, socket, twin_of(target))


def _reads_own_size(node: Any) -> bool:
    """Tells whether an Object Info or Collection Info node gives transforms in world space."""
    if node.transform_space != "ORIGINAL":
        return False
    if node.type == "COLLECTION_INFO":
        return True
    return any(node.outputs[name].is_linked for name in ("Transform", "Location", "Scale"))
