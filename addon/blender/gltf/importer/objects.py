"""Ties the stock importer's objects to their states, and takes out the nodes that were only helpers."""

import math
from collections.abc import Set
from typing import Any

import bpy
import numpy as np

from ....formats.gltf.scene_extras import NodeExtras
from ....scene.losses import Losses
from ....scene.transforms import split_transform
from ....storage.limits import MAX_FLOAT
from ...objects.apply.imported import Imported
from ...objects.placement import local_matrix, place_object, set_parent, to_array
from ..stock.importer import StockImport

_MOTION = {"translation", "rotation", "scale"}


def take_unit_scale(stock: StockImport, extras: dict[int, NodeExtras]) -> float:
    """If all scenes have one unit, their nodes for it are removed, and the whole import is scaled instead."""
    tops = {scene.nodes[0]: scene for scene in stock.scenes if len(scene.nodes or ()) == 1}
    scales = {extras[index].unit_scale if index in extras else None for index in tops}
    scale = scales.pop() if len(scales) == 1 else None
    are_last = sorted(tops) == list(range(len(stock.nodes) - len(tops), len(stock.nodes)))
    is_all = len(tops) == sum(bool(scene.nodes) for scene in stock.scenes)
    if not (scale and scale > 1 / MAX_FLOAT and are_last and is_all):
        return 1.0
    if not all(
        stock.nodes[index].scale and all(math.isclose(each, scale) for each in stock.nodes[index].scale)
        for index in tops
    ):
        return 1.0
    for index, scene in tops.items():
        scene.nodes = [child for child in stock.nodes[index].children or () if child not in tops]
    stock.remove_last_nodes(set(tops))
    return scale


def scale_roots(objects: list[Imported], scale: float, losses: Losses) -> None:
    """Animation would overwrite an object's own scale, so an animated one goes under an empty."""
    holder = None
    for each in (each for each in objects if each.obj.parent is None):
        if not each.is_animated:
            place_object(each.obj, np.diag([scale, scale, scale, 1]) @ local_matrix(each.obj), losses)
            continue
        if holder is None:
            holder = bpy.data.objects.new("Unit Scale", None)
            holder.scale = [scale] * 3
            each.obj.users_collection[0].objects.link(holder)
        each.obj.parent = holder


class ImportedObjects:
    def __init__(self, stock: StockImport, extras: dict[int, NodeExtras], losses: Losses) -> None:
        self._stock = stock
        self._extras = extras
        self._losses = losses
        self._keys: dict[int, int | str] = {}
        self._objects: dict[int | str, Imported] = {}
        self._animated = {
            channel.target.node
            for each in stock.animations
            for channel in each.channels
            if channel.target.path in _MOTION
        }

    def extras_of(self, tree_node: Any) -> NodeExtras:
        """Where the importer has made several objects of one node, the one with its mesh gets them."""
        self._keys = self._keys or {id(each): key for key, each in self._stock.tree.items()}
        key = self._keys[id(tree_node)]
        index, _, part = str(key).partition(".")
        own = self._extras.get(int(index), NodeExtras()) if index.isdecimal() else NodeExtras()
        if part.isdecimal():
            return own.instances[int(part)] if int(part) < len(own.instances) else NodeExtras()
        return (
            own
            if part == "skinned" or (not part and f"{key}.skinned" not in self._stock.tree)
            else NodeExtras()
        )

    def add(self, tree_node: Any, obj: bpy.types.Object) -> None:
        extras, key = self.extras_of(tree_node), self._keys[id(tree_node)]
        if extras.name:
            obj.name = extras.name
        bones = self._bones(key) if tree_node.is_arma else {}
        is_animated = not self._animated.isdisjoint([key, *bones])
        self._objects[key] = Imported(obj, extras.name or tree_node.name or obj.name, extras, is_animated)
        for bone in bones.values():  # They are made next, and their lengths are otherwise guessed.
            state = extras.bones.get(bone.name)
            if state and state.length > 0:
                bone.bone_length = state.length * self._stock.unit_scale * self._stock.bone_stretch(obj)

    def correct_bone_length(self, tree_node: Any) -> None:
        """The importer places a bone's child by a length that a scaled armature's bone did not get."""
        bone = self._stock.tree.get(tree_node.parent)
        if hasattr(bone, "blender_bone_name"):
            bones = self._stock.tree[bone.bone_arma].blender_object.data.bones
            if bone.blender_bone_name in bones:
                bone.bone_length = bones[bone.blender_bone_name].length

    def _bones(self, armature: int | str) -> dict[int | str, Any]:
        return {
            key: each
            for key, each in self._stock.tree.items()
            if getattr(each, "bone_arma", None) == armature
        }

    def dissolve_helpers(self) -> set[Imported]:
        """Returns those that are gone."""
        children: dict[bpy.types.Object | None, list[Imported]] = {}
        for each in self._objects.values():
            children.setdefault(each.obj.parent, []).append(each)
        gone = set()
        for key, helper in self._objects.items():  # Parents come first.
            obj, own = helper.obj, children.get(helper.obj, [])
            if not getattr(helper.state, "is_helper", False) or obj.type != "EMPTY" or helper.is_animated:
                continue
            matrices = [local_matrix(obj) @ local_matrix(each.obj) for each in own]
            # With no parent, there is no parent inverse to take the helper's transform.
            if not obj.parent and any(
                each.is_animated or len(split_transform(matrix)) > 1
                for each, matrix in zip(own, matrices, strict=True)
            ):
                continue
            for each, matrix in zip(own, matrices, strict=True):
                inverse = local_matrix(obj) @ to_array(each.obj.matrix_parent_inverse)
                set_parent(each.obj, obj.parent, obj.parent_bone, inverse, self._losses)
                if not each.is_animated:
                    place_object(each.obj, matrix, self._losses)
            gone.add(helper)
            self._stock.forget_object(key)
        self._objects = {key: each for key, each in self._objects.items() if each not in gone}
        if gone:
            bpy.data.batch_remove([each.obj for each in gone])
        return gone

    def tell_importer(self, remaining: Set[Imported]) -> None:
        """It goes on to select its objects, but some were replaced, removed or taken out of the scene."""
        for key, each in self._objects.items():
            if each in remaining and not (each.state.is_outside_scene and not each.obj.users_scene):
                self._stock.tree[key].blender_object = each.obj
            else:
                self._stock.forget_object(key)

    def by_scene(self) -> list[list[Imported]]:
        """For each glTF scene. An object that is in none, or in several, counts for the first."""
        scene_of: dict[int | str, int] = {}
        for number, scene in reversed(list(enumerate(self._stock.scenes))):
            pending = list(scene.nodes or ())
            for key in pending:  # It grows as it is walked.
                scene_of[key] = number
                pending += self._stock.tree[key].children
        groups: list[list[Imported]] = [[] for _ in self._stock.scenes]
        for key, each in self._objects.items():
            groups[scene_of.get(key, 0)].append(each)
        return groups
