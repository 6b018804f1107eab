"""Adds the nodes of a scene model to Blender as objects, for the formats that Polykeep reads by itself."""

from collections.abc import Set
from dataclasses import replace

import bpy
import numpy as np
from mathutils import Matrix

from ....formats.gltf.brep.stored import CadData
from ....mesh.arrays import Array
from ....scene.losses import Losses
from ....scene.model import Bone, Camera, Light, Node, Scene, SceneMesh, Skeleton, skeleton_bones
from ....scene.records import Datablock
from ....storage.errors import UserError
from ...access import active_view_layer, armature_of, narrow, present, unit_scale
from ...cad.storage import store_cad_data
from ...data.modifiers import ARMATURE
from ...materials.builder import MaterialBuilder
from ...mesh.apply import fill_mesh
from ...progress import Progress
from ..cameras_and_lights import build_camera, build_light
from ..edit_bones import editing_bones
from ..placement import place_object
from .imported import ApplyOptions, Imported
from .repeats import RepeatFinder, may_repeat
from .scene import SceneApply
from .scene_settings import take_units_and_frame_rate

_DEFAULT_BONE_LENGTH = 0.1
# Blender deletes a bone that is shorter than about this share of its distance from the origin.
_SHORTEST_BONE = 1e-5


def build_scene(
    scene: Scene, options: ApplyOptions, losses: Losses, progress: Progress
) -> tuple[list[bpy.types.Object], bool]:
    """Adds the scene's objects to the active collection and selects them.

    Returns them, and whether all were checked against what they drew on export.
    """
    view_layer = active_view_layer()
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for obj in list(view_layer.objects.selected):
        obj.select_set(False)

    take_units_and_frame_rate(scene.state, options)
    builder = _Builder(scene, losses)
    options = replace(options, root_scale=builder.file_unit / unit_scale())
    apply = SceneApply(builder.build(progress), scene.state, options, losses)
    apply.arrange()
    objects = [imported.obj for imported in apply.finish(builder)]

    view_layer.update()
    shown = [obj for obj in objects if obj.visible_get()]
    for obj in shown:
        obj.select_set(True)
    view_layer.objects.active = shown[0] if shown else None
    return objects, apply.is_checked


class _Builder:
    """Makes an object for each node. It is also the `MaterialSource` for the datablock table."""

    def __init__(self, scene: Scene, losses: Losses) -> None:
        # Objects are built in the unit of the scene that was exported. This is its length in metres.
        self.file_unit = scene.state.unit_scale if scene.state else 1.0
        self._scene = scene
        self._losses = losses
        self._materials = MaterialBuilder(losses)
        self._meshes: dict[SceneMesh, bpy.types.Mesh] = {}
        self._objects: dict[Node, bpy.types.Object] = {}
        # Each bone has its armature, its name there, and the matrix from its node's space to its tail's.
        self._bones: dict[Node | None, tuple[bpy.types.Object, str, Array]] = {}

    def build(self, progress: Progress) -> list[Imported]:
        nodes = self._scene.nodes
        progress.expect(len(nodes))
        finder, parents = RepeatFinder(), {node.parent for node in nodes}
        for node in nodes:
            progress.advance()
            if not (isinstance(node.content, Bone) or (node not in parents and _is_repeat(node, finder))):
                self._objects[node] = bpy.data.objects.new(node.name, self._data(node))
                present(bpy.context.collection).objects.link(self._objects[node])
        for skeleton, bones in skeleton_bones(nodes).items():
            self._add_bones(skeleton, bones)
        for node, obj in self._objects.items():
            self._place(node, obj)
            if isinstance(node.content, SceneMesh):
                self._finish_mesh_object(node, obj)
        return [
            Imported(obj, node.name, node.state, repeats=finder.repeats.get(node, []))
            for node, obj in self._objects.items()
        ]

    def materials_for(self, entry: Datablock, create: bool) -> list[bpy.types.Material]:
        listed, built = self._scene.materials, self._materials.built
        if entry.material is None:  # Version 1 knew materials only by name.
            models = [
                model for model in dict.fromkeys([*listed, *built]) if model and model.name == entry.name
            ]
        else:
            models = [model for model in listed[entry.material :][:1] if model and entry.material >= 0]
        return [present(self._materials.material(model)) for model in models if create or model in built]

    def remove_leftovers(self, restored: Set[bpy.types.ID]) -> None:
        self._materials.leftovers.remove(restored)

    def _data(self, node: Node) -> bpy.types.ID | None:
        content = node.content
        if isinstance(content, SceneMesh):
            if content not in self._meshes:
                self._meshes[content] = self._build_mesh(content)
            return self._meshes[content]
        if isinstance(content, Camera):
            return build_camera(node.name, content)
        if isinstance(content, Light):
            return build_light(node.name, content)
        return bpy.data.armatures.new(node.name) if isinstance(content, Skeleton) else None

    def _build_mesh(self, content: SceneMesh) -> bpy.types.Mesh:
        mesh = bpy.data.meshes.new(content.mesh.name)
        for material in content.materials:
            mesh.materials.append(self._materials.material(material))
        fill_mesh(mesh, content.mesh, self._losses)
        if content.surfaces:
            store_cad_data(mesh, CadData(content.surfaces), content.mesh)
        return mesh

    def _add_bones(self, skeleton: Node, bones: list[Node]) -> None:
        """A bone at rest has no scale, so a node's scale goes into its length and into what hangs from it."""
        obj = self._objects[skeleton]
        # A bone without a length reaches to its first child.
        to_first_child = {bone.parent: float(np.linalg.norm(bone.matrix[:3, 3])) for bone in reversed(bones)}
        matrices: dict[Node | None, Array] = {skeleton: np.eye(4)}
        created: dict[Node | None, bpy.types.EditBone] = {}
        with editing_bones(armature_of(obj)) as edit_bones:
            for node in bones:
                content = narrow(node.content, Bone)
                matrix = matrices[node] = matrices[node.parent] @ node.matrix
                length = content.length or to_first_child.get(node) or _DEFAULT_BONE_LENGTH
                bone = created[node] = edit_bones.new(node.name)
                tail = _place_bone(bone, matrix, length)
                bone.parent = created.get(node.parent)
                bone.use_deform = content.deforms
                self._bones[node] = (obj, bone.name, np.linalg.pinv(tail) @ matrix)

    def _place(self, node: Node, obj: bpy.types.Object) -> None:
        if node.parent in self._bones:
            obj.parent, obj.parent_bone, frame = self._bones[node.parent]
            obj.parent_type = "BONE"
        elif node.parent:
            obj.parent = self._objects[node.parent]
            frame = np.eye(4)
        else:
            scale = 1 / self.file_unit
            frame = np.diag([scale, scale, scale, 1])
        place_object(obj, frame @ node.matrix, self._losses)

    def _finish_mesh_object(self, node: Node, obj: bpy.types.Object) -> None:
        for index, material in node.object_materials.items():
            obj.material_slots[index].link = "OBJECT"
            obj.material_slots[index].material = self._materials.material(material)
        if node.is_skinned:
            narrow(obj.modifiers.new("Armature", ARMATURE), bpy.types.ArmatureModifier).object = obj.parent


def _is_repeat(node: Node, finder: RepeatFinder) -> bool:
    is_plain_mesh = isinstance(node.content, SceneMesh) and not node.is_skinned
    if not (is_plain_mesh and node.parent and may_repeat(node.state)):
        return False
    kind = (node.parent, node.content, *node.object_materials.items())
    return finder.takes(node, kind, node.state, node.name, node.matrix)


def _place_bone(bone: bpy.types.EditBone, matrix: Array, length: float) -> Array:
    """Gives a bone the place of a node in its armature's space, and returns the matrix of its tail."""
    shortest = _SHORTEST_BONE * max(1, np.abs(matrix[:3, 3]).max())
    bone.tail = (0, max(length * float(np.linalg.norm(matrix[:3, 1])), shortest), 0)
    location, rotation, _ = Matrix(matrix.tolist()).decompose()
    bone.matrix = Matrix.LocRotScale(location, rotation, None)
    tail = np.array(bone.matrix @ Matrix.Translation((0, bone.length, 0)), float)
    if not np.isfinite(tail).all():
        raise UserError(f"bone '{bone.name}' is too long or too far out for Blender")
    return tail
