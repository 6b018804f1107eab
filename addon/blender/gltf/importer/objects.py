"""Ties the stock importer's objects to their states, and takes out the nodes that were only helpers."""

from collections.abc import Set

import bpy

from ....formats.gltf.scene_extras import NodeExtras
from ....scene.losses import Losses
from ....scene.transforms import split_transform
from ...access import armature_of, present
from ...objects.apply.imported import Imported
from ...objects.apply.repeats import RepeatFinder, may_repeat
from ...objects.placement import local_matrix, place_object, set_parent, to_array
from ...objects.visibility import was_in_view_layer
from ..stock.importer import StockImport
from ..stock.protocols import VNode, VNodeKey

_TRANSFORM_PATHS = {"translation", "rotation", "scale"}


class ImportedObjects:
    """The objects that the importer has made of one file."""

    def __init__(self, stock: StockImport, extras: dict[int, NodeExtras], losses: Losses) -> None:
        self._stock = stock
        self._extras = extras
        self._losses = losses
        self._keys_by_id: dict[int, VNodeKey] = {}
        self._objects: dict[VNodeKey, Imported] = {}
        self._finder = RepeatFinder()
        # The indices of the glTF nodes whose transform is animated.
        self._animated = {
            channel.target.node
            for animation in stock.animations
            for channel in animation.channels
            if channel.target.path in _TRANSFORM_PATHS
        }

    def _key_of(self, vnode: VNode) -> VNodeKey:
        # The importer has no tree yet when this object is made.
        if not self._keys_by_id:
            self._keys_by_id = {id(node): key for key, node in self._stock.vnodes.items()}
        return self._keys_by_id[id(vnode)]

    def extras_of(self, vnode: VNode) -> NodeExtras:
        """Returns the extras for an object.

        Where the importer has made several objects of one glTF node, the one with the mesh gets the extras.
        """
        key = self._key_of(vnode)
        index, _, suffix = str(key).partition(".")
        if not index.isdecimal() or int(index) not in self._extras:
            return NodeExtras()
        extras = self._extras[int(index)]
        if suffix.isdecimal():
            instance = int(suffix)
            return extras.instances[instance] if instance < len(extras.instances) else NodeExtras()
        is_unsplit = not suffix and f"{key}.skinned" not in self._stock.vnodes
        return extras if is_unsplit or suffix == "skinned" else NodeExtras()

    def add(self, vnode: VNode, obj: bpy.types.Object) -> None:
        """Notes an object that the importer has just made, and restores its name and its bones' lengths."""
        key = self._key_of(vnode)
        extras = self.extras_of(vnode)
        if extras.name:
            obj.name = extras.name
        bones = self._bones(key) if vnode.is_arma else {}
        is_animated = not self._animated.isdisjoint([key, *bones])
        name = extras.name or vnode.name or obj.name
        index = str(key).removesuffix(".skinned")
        if index != str(key) and int(index) in self._extras:
            # The importer has split an empty off for the node's animation. The name belongs to the mesh.
            name = self._stock.nodes[int(index)].name or name
        is_split = f"{key}.skinned" in self._stock.vnodes and isinstance(key, int) and key in self._extras
        is_helper = extras.is_helper or (is_split and self._extras[int(key)].record.source is not None)
        if is_split:
            name = f"{name} Motion"
        self._objects[key] = Imported(
            obj, name, extras, is_animated, is_helper, self._finder.repeats.get(key, [])
        )
        # The importer makes the bones next, and would otherwise guess their lengths.
        for bone in bones.values():
            state = None if bone.name is None else extras.bones.get(bone.name)
            if state and state.length > 0:
                bone.bone_length = state.length * self._stock.unit_scale * self._stock.bone_stretch(obj)

    def skip_repeats(self, vnode: VNode) -> None:
        """Keeps the importer from making objects of those children of a node that only repeat another."""
        for key in vnode.children:
            if not (isinstance(key, int) and key in self._extras and may_repeat(self._extras[key])):
                continue
            node, matrix = self._stock.nodes[key], self._stock.plain_mesh_matrix(key)
            kind = (self._stock.vnodes[key].parent, node.mesh, repr(node.extras))
            if matrix is not None and self._finder.takes(
                key, kind, self._extras[key], node.name or "", matrix
            ):
                self._stock.skip_node(key)

    def correct_bone_length(self, vnode: VNode) -> None:
        """Tells the importer the real length of the bone that a node is a child of, if there is one.

        The importer places a bone's child by a length that the bone of a scaled armature did not get.
        """
        parent = None if vnode.parent is None else self._stock.vnodes.get(vnode.parent)
        if parent is None or not hasattr(parent, "blender_bone_name"):
            return
        armature = present(self._stock.vnodes[parent.bone_arma].blender_object)
        bones = armature_of(armature).bones
        if parent.blender_bone_name in bones:
            parent.bone_length = bones[parent.blender_bone_name].length

    def _bones(self, armature: VNodeKey) -> dict[VNodeKey, VNode]:
        vnodes = self._stock.vnodes
        return {key: vnode for key, vnode in vnodes.items() if getattr(vnode, "bone_arma", None) == armature}

    def dissolve_helpers(self) -> set[Imported]:
        """Removes the empties of helper nodes where their children can do without them, and returns them."""
        children: dict[bpy.types.Object | None, list[Imported]] = {}
        for imported in self._objects.values():
            children.setdefault(imported.obj.parent, []).append(imported)
        removed = set()
        for key, imported in self._objects.items():  # Parents come first.
            if _is_unanimated_helper(imported) and self._lift_children(
                imported.obj, children.get(imported.obj, [])
            ):
                removed.add(imported)
                self._stock.forget_object(key)
        self._objects = {key: imported for key, imported in self._objects.items() if imported not in removed}
        if removed:
            bpy.data.batch_remove([imported.obj for imported in removed])
        return removed

    def _lift_children(self, helper: bpy.types.Object, children: list[Imported]) -> bool:
        """Gives a helper's children to its parent if they can keep their places. Tells whether it did."""
        matrices = [local_matrix(helper) @ local_matrix(child.obj) for child in children]
        # With no parent, there is no parent inverse to take the helper's transform.
        if not helper.parent and any(
            child.is_animated or len(split_transform(matrix)) > 1
            for child, matrix in zip(children, matrices, strict=True)
        ):
            return False
        for child, matrix in zip(children, matrices, strict=True):
            inverse = local_matrix(helper) @ to_array(child.obj.matrix_parent_inverse)
            set_parent(child.obj, helper.parent, helper.parent_bone, inverse, self._losses)
            if not child.is_animated:
                place_object(child.obj, matrix, self._losses)
        return True

    def update_importer(self, remaining: Set[Imported]) -> None:
        """Tells the importer which objects were replaced, removed or taken out of the scene.

        It needs to know because it goes on to select its objects.
        """
        for key, imported in self._objects.items():
            # The importer cannot select an object that is in no scene, or in an excluded collection.
            if imported in remaining and (was_in_view_layer(imported.state) or imported.obj.visible_get()):
                self._stock.vnodes[key].blender_object = imported.obj
            else:
                self._stock.forget_object(key)

    def by_scene(self) -> list[list[Imported]]:
        """Returns the objects of each glTF scene. One in no scene, or in several, counts for the first."""
        scene_of: dict[VNodeKey, int] = {}
        for number, scene in reversed(list(enumerate(self._stock.scenes))):
            pending: list[VNodeKey] = list(scene.nodes or ())
            for key in pending:  # The list grows as it is walked.
                scene_of[key] = number
                pending += self._stock.vnodes[key].children
        groups: list[list[Imported]] = [[] for _ in self._stock.scenes]
        for key, imported in self._objects.items():
            groups[scene_of.get(key, 0)].append(imported)
        return groups


def _is_unanimated_helper(imported: Imported) -> bool:
    is_helper = isinstance(imported.state, NodeExtras) and imported.state.is_helper
    return is_helper and imported.obj.type == "EMPTY" and not imported.is_animated
