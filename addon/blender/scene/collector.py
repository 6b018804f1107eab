"""Turns Blender's objects into a scene, and notes what a scene cannot hold."""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.model import Bone, Content, Hidden, Node, SceneMesh, Skeleton
from ...storage.errors import UserError
from ..cad.storage import CAD_PROPERTY
from ..progress import Progress
from .cameras_and_lights import read_camera, read_light
from .material_collector import MaterialCollector
from .mesh_collector import CONVERTED_TYPES, MeshCollector
from .modifiers import ARMATURE, stored_modifiers


def collect_scene(
    objects: Iterable[bpy.types.Object], apply_modifiers: bool, losses: Losses, progress: Progress
) -> list[Node]:
    """Nodes in metres, parents first. An object whose parent is left out keeps its place in the world."""
    return _Collector(list(objects), apply_modifiers, losses).collect(progress)


class _Collector:
    def __init__(self, objects: list[Any], apply_modifiers: bool, losses: Losses) -> None:
        self._objects = set(objects)
        self._order = sorted(objects, key=lambda obj: (obj.type != "ARMATURE", obj.name))
        self._apply_modifiers = apply_modifiers
        self._losses = losses
        self._materials = MaterialCollector(losses)
        self._meshes = MeshCollector(self._materials, losses)
        self._nodes: list[Node] = []
        self._object_nodes: dict[Any, Node] = {}
        self._bone_nodes: dict[tuple[Any, str], Node] = {}

    def collect(self, progress: Progress) -> list[Node]:
        bpy.context.view_layer.update()
        progress.expect(len(self._order), until=0.3)  # Writing takes the rest.
        for obj in self._order:
            progress.advance()
            chain = []
            while obj is not None and obj not in self._object_nodes and obj not in chain:
                chain.append(obj)
                obj = self._parent(obj)
            for each in reversed(chain):
                self._add_object(each)
        self._add_instances()
        to_metres = np.diag([*[bpy.context.scene.unit_settings.scale_length] * 3, 1])
        for node in self._nodes:
            node.matrix = node.matrix if node.parent else to_metres @ node.matrix
            if not np.isfinite(node.matrix).all():
                raise UserError(f"the transform of '{node.name}' is not finite")
        return self._nodes

    def _skin(self, obj: Any) -> Any:
        """The Armature modifier that the file can hold as a skin, if there is one."""
        if obj.type != "MESH" or not obj.vertex_groups:
            return None
        modifiers = (each for each in obj.modifiers if each.type == ARMATURE and each.object in self._objects)
        return next((each for each in modifiers if not _is_below(each.object, obj)), None)

    def _parent(self, obj: Any) -> Any:
        """A skinned mesh has to be a child of its skeleton."""
        if skin := self._skin(obj):
            return skin.object
        parent = obj.parent
        while parent is not None and parent not in self._objects:
            parent = parent.parent
        return parent

    def _add_object(self, obj: Any) -> None:
        skin, parent = self._skin(obj), self._parent(obj)
        node = Node(
            obj.name,
            self._object_nodes.get(parent),
            np.array(obj.matrix_world, float),
            is_skinned=bool(skin),
        )
        if node.parent:
            node.matrix = self._relative_matrix(obj, parent, node)
        node.hidden = _hidden(obj)
        self._object_nodes[obj] = node
        self._nodes.append(node)

        applied = self._apply_modifiers and any(each.show_viewport and each != skin for each in obj.modifiers)
        node.content = self._content(obj, applied, skin)
        if isinstance(node.content, SceneMesh):
            slots = obj.material_slots[: len(node.content.materials)]
            node.object_materials = {
                index: self._materials.material(slot.material)
                for index, slot in enumerate(slots)
                if slot.link == "OBJECT"
            }
        elif isinstance(node.content, Skeleton):
            self._add_bones(obj, node)
        unapplied = [each for each in obj.modifiers if each == skin or not (applied and each.show_viewport)]
        node.modifiers = stored_modifiers(unapplied, skin, self._losses, isinstance(node.content, SceneMesh))
        if skin and obj.parent not in (None, parent):
            self._losses.add("Skinned meshes became children of their armature", obj.name)
        self._note_losses(obj, applied)

    def _relative_matrix(self, obj: Any, parent: Any, node: Node) -> Array:
        """Also moves `node` to its bone, if it has one."""
        frame = np.array(parent.matrix_world, float)
        is_direct = obj.parent == parent
        bone = self._bone_nodes.get((parent, obj.parent_bone))
        if is_direct and obj.parent_type == "BONE" and bone and not node.is_skinned:
            node.parent, frame = bone, frame @ np.array(parent.pose.bones[obj.parent_bone].matrix, float)
        elif is_direct and obj.parent_type == "OBJECT" and not obj.constraints:
            # This holds even where the parent has no size and its matrix no inverse.
            return np.array(obj.matrix_parent_inverse @ obj.matrix_basis, float)
        return np.linalg.pinv(np.nan_to_num(frame)) @ node.matrix

    def _content(self, obj: Any, applied: bool, skin: Any) -> Content:
        if obj.type == "MESH" or obj.type in CONVERTED_TYPES:
            return self._meshes.modified(obj, skin) if applied else self._meshes.unmodified(obj)
        if obj.type == "CAMERA":
            return read_camera(obj.data, self._losses)
        if obj.type == "LIGHT":
            return read_light(obj.data, self._losses)
        if obj.type == "ARMATURE":
            return Skeleton()
        if obj.type != "EMPTY":
            self._losses.add("Objects of a kind that cannot be stored were written as empties", obj.name)
        return None

    def _add_bones(self, obj: Any, skeleton: Node) -> None:
        obj.update_from_editmode()
        for bone in obj.data.bones:  # Blender lists parents first.
            matrix = (
                bone.parent.matrix_local.inverted() @ bone.matrix_local if bone.parent else bone.matrix_local
            )
            parent = self._bone_nodes[obj, bone.parent.name] if bone.parent else skeleton
            node = Node(bone.name, parent, np.array(matrix, float), Bone(bone.length, bone.use_deform))
            self._bone_nodes[obj, bone.name] = node
            self._nodes.append(node)
        if not all(bone.matrix_basis.is_identity for bone in obj.pose.bones):
            self._losses.add("Armatures were written in their rest pose", obj.name)

    def _add_instances(self) -> None:
        """Instances become ordinary children of the object that makes them."""
        for instance in bpy.context.evaluated_depsgraph_get().object_instances:
            maker = instance.parent.original if instance.is_instance else None
            if maker not in self._object_nodes or not (
                self._apply_modifiers or maker.instance_type != "NONE"
            ):
                continue
            shown = instance.object
            # A curve or text shows its own mesh as an instance of itself.
            is_own_mesh = (
                shown.original == maker
                and maker.type != "MESH"
                and instance.matrix_world == maker.matrix_world
            )
            if is_own_mesh or shown.type not in ("MESH", "CAMERA", "LIGHT"):
                continue
            source = shown.original
            if shown.type != "MESH":
                content = self._content(source, False, None)
            elif (
                source.type == "MESH" and source != maker and not (self._apply_modifiers and source.modifiers)
            ):
                content = self._meshes.unmodified(source)
            else:
                content = self._meshes.instanced(shown)
            matrix = np.linalg.pinv(np.array(maker.matrix_world, float)) @ np.array(
                instance.matrix_world, float
            )
            self._nodes.append(Node(source.name, self._object_nodes[maker], matrix, content, _hidden(maker)))
            self._losses.add("Instances became objects that share their meshes, under", maker.name)

    def _note_losses(self, obj: Any, applied: bool) -> None:
        keys = getattr(obj.data, "shape_keys", None)
        blocks = (
            obj,
            obj.data,
            keys,
            *(slot.material and slot.material.node_tree for slot in obj.material_slots),
        )
        animations = [getattr(block, "animation_data", None) for block in blocks]
        pose_bones = obj.pose.bones if obj.pose else ()
        for is_lost, problem in (
            (
                any(each and (each.action or each.nla_tracks or each.drivers) for each in animations),
                "Animation is not stored",
            ),
            (obj.constraints or any(bone.constraints for bone in pose_bones), "Constraints are not stored"),
            (
                obj.rigid_body or obj.rigid_body_constraint or (obj.field and obj.field.type != "NONE"),
                "Physics is not stored",
            ),
            (
                set(obj.keys()) - set(obj.bl_rna.properties.keys()),
                "Custom properties are not stored",
            ),
            (obj.type in CONVERTED_TYPES, "Curves, surfaces, text and metaballs will return as meshes"),
            (obj.type == "MESH" and CAD_PROPERTY in obj.data, "CAD surfaces are not stored"),
            (applied and keys, "Applying modifiers removed the shape keys of"),
        ):
            if is_lost:
                self._losses.add(problem, obj.name)


def _hidden(obj: Any) -> frozenset[Hidden]:
    flags = {
        Hidden.RENDER: obj.hide_render,
        Hidden.VIEWPORT: obj.hide_viewport,
        Hidden.VIEW_LAYER: obj.hide_get(),
    }
    return frozenset(way for way, is_hidden in flags.items() if is_hidden)


def _is_below(obj: Any, ancestor: Any) -> bool:
    while obj is not None and obj != ancestor:
        obj = obj.parent
    return obj is not None
