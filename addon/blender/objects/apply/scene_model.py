"""Adds a scene's nodes to Blender as objects."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ....formats.gltf.brep.stored import CadData
from ....mesh.arrays import Array
from ....scene.losses import Losses
from ....scene.model import Bone, Camera, Light, Node, Scene, SceneMesh, Skeleton, skeleton_bones
from ....storage.errors import UserError
from ...cad.storage import store_cad_data
from ...data.modifiers import ARMATURE
from ...materials.builder import MaterialBuilder
from ...mesh.apply import fill_mesh
from ...progress import Progress
from ..cameras_and_lights import build_camera, build_light
from ..placement import place_object
from .imported import ApplyOptions, Imported
from .scene import SceneApply

_DEFAULT_BONE_LENGTH = 0.1
# Blender deletes a bone that is shorter than about this, for its distance from the origin.
_SHORTEST_BONE = 1e-5


def build_scene(
    scene: Scene, options: ApplyOptions, losses: Losses, progress: Progress
) -> list[bpy.types.Object]:
    """The new objects go into the active collection, and become the selection."""
    return _Builder(scene, losses).build(options, progress)


class _Builder:
    def __init__(self, scene: Scene, losses: Losses) -> None:
        self._scene = scene
        self._losses = losses
        self._materials = MaterialBuilder(losses)
        self._meshes: dict[SceneMesh, bpy.types.Mesh] = {}
        self._objects: dict[Node, bpy.types.Object] = {}
        # For each bone: its armature, its name there, and from its node's space to its tail's.
        self._bones: dict[Node | None, tuple[bpy.types.Object, str, Array]] = {}

    def build(self, options: ApplyOptions, progress: Progress) -> list[bpy.types.Object]:
        context, nodes = bpy.context, self._scene.nodes
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        for selected in list(context.view_layer.objects.selected):
            selected.select_set(False)
        progress.expect(len(nodes))
        # Objects take their names first, so that only a name that is in use gets a number.
        for node in nodes:
            progress.advance()
            if not isinstance(node.content, Bone):
                self._objects[node] = bpy.data.objects.new(node.name, self._data(node))
                context.collection.objects.link(self._objects[node])
        for skeleton, bones in skeleton_bones(nodes).items():
            self._add_bones(skeleton, bones)
        for node, obj in self._objects.items():
            self._place(node, obj)
            if isinstance(node.content, SceneMesh):
                self._finish_mesh_object(node, obj)
        imported = [Imported(obj, node.name, node.state) for node, obj in self._objects.items()]
        apply = SceneApply(imported, self._scene.state, options, self._losses)
        apply.arrange()
        for material in self._scene.materials if options.restore_modifiers else ():
            self._materials.material(material)
        objects = [each.obj for each in apply.finish(self._materials.by_name())]
        context.view_layer.update()
        shown = [obj for obj in objects if obj.visible_get()]
        for obj in shown:
            obj.select_set(True)
        context.view_layer.objects.active = next(iter(shown), None)
        return objects

    def _data(self, node: Node) -> Any:
        content = node.content
        if isinstance(content, SceneMesh):
            if content not in self._meshes:
                mesh = self._meshes[content] = bpy.data.meshes.new(content.mesh.name)
                for material in content.materials:
                    mesh.materials.append(self._materials.material(material))
                fill_mesh(mesh, content.mesh, self._losses)
                if content.surfaces:
                    store_cad_data(mesh, CadData(content.surfaces), content.mesh)
            return self._meshes[content]
        if isinstance(content, Camera):
            return build_camera(node.name, content)
        if isinstance(content, Light):
            return build_light(node.name, content)
        return bpy.data.armatures.new(node.name) if isinstance(content, Skeleton) else None

    def _add_bones(self, skeleton: Node, bones: list[Node]) -> None:
        """A bone at rest has no scale, so that goes into its length and into what hangs from it."""
        obj = self._objects[skeleton]
        lengths = {bone.parent: float(np.linalg.norm(bone.matrix[:3, 3])) for bone in reversed(bones)}
        matrices: dict[Node | None, Array] = {skeleton: np.eye(4)}
        made: dict[Node | None, Any] = {}
        # An armature can be edited only where it is visible, which the active collection need not be.
        scene_objects = bpy.context.scene.collection.objects
        is_guest = obj.name not in scene_objects
        if is_guest:
            scene_objects.link(obj)
        bpy.context.view_layer.objects.active = obj
        bpy.ops.object.mode_set(mode="EDIT")
        for node in bones:
            assert isinstance(node.content, Bone)
            matrix = matrices[node] = matrices[node.parent] @ node.matrix
            length = (node.content.length or lengths.get(node) or _DEFAULT_BONE_LENGTH) * np.linalg.norm(
                matrix[:3, 1]
            )
            bone = made[node] = obj.data.edit_bones.new(node.name)
            bone.tail = (0, max(length, _SHORTEST_BONE * max(1, np.abs(matrix[:3, 3]).max())), 0)
            location, rotation, _ = Matrix(matrix.tolist()).decompose()
            bone.matrix = Matrix.LocRotScale(location, rotation, None)
            bone.parent, bone.use_deform = made.get(node.parent), node.content.deforms
            tail = np.array(bone.matrix @ Matrix.Translation((0, bone.length, 0)), float)
            if not np.isfinite(tail).all():
                raise UserError(f"bone '{node.name}' is too long or too far out for Blender")
            self._bones[node] = (obj, bone.name, np.linalg.pinv(tail) @ matrix)
        bpy.ops.object.mode_set(mode="OBJECT")
        if is_guest:
            scene_objects.unlink(obj)

    def _place(self, node: Node, obj: bpy.types.Object) -> None:
        if node.parent in self._bones:
            obj.parent, obj.parent_bone, frame = self._bones[node.parent]
            obj.parent_type = "BONE"
        elif node.parent:
            obj.parent, frame = self._objects[node.parent], np.eye(4)
        else:
            frame = np.diag([*[1 / bpy.context.scene.unit_settings.scale_length] * 3, 1])
        place_object(obj, frame @ node.matrix, self._losses)

    def _finish_mesh_object(self, node: Node, obj: bpy.types.Object) -> None:
        for index, material in node.object_materials.items():
            obj.material_slots[index].link = "OBJECT"
            obj.material_slots[index].material = self._materials.material(material)
        if node.is_skinned:
            skin = obj.modifiers.new("Armature", ARMATURE)
            assert isinstance(skin, bpy.types.ArmatureModifier)
            skin.object = obj.parent
