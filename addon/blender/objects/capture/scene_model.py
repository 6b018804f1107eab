"""Turns a capture into the scene model, for the formats that Polykeep writes by itself."""

import bpy
import numpy as np

from ....scene.aspects import Aspect
from ....scene.losses import Losses
from ....scene.materials import Material
from ....scene.model import Bone, Content, Node, Scene, SceneMesh, Skeleton, parents_first
from ....scene.transforms import relative
from ...access import armature_of, unit_scale
from ...materials.collector import MaterialCollector
from ...mesh.capture import read_shading, read_triangles
from ...progress import Progress
from ..cameras_and_lights import read_camera, read_light
from ..geometry import Geometry, checked_mesh
from ..placement import to_array
from .occurrences import Occurrence, Role
from .scene import Capture

# Writing the file takes the rest of the progress bar.
_PROGRESS_SHARE = 0.3


def collect_scene(capture: Capture, progress: Progress) -> Scene:
    """Returns the scene in metres. Each skinned mesh is a child of its skeleton."""
    collector = _Collector(capture)
    scene = Scene(collector.collect(progress), capture.state)
    for material, entry in capture.materials.items():
        entry.record.material = len(scene.materials)
        scene.materials.append(collector.material(material))
    return scene


class _Collector:
    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self._inventory = capture.inventory
        self._losses = capture.inventory.losses
        # With the source kept, the handlers say what viewers lose of materials, cameras and lights.
        self._look_losses = Losses() if capture.inventory.keeps_source else self._losses
        self._materials = MaterialCollector(self._look_losses)
        self._meshes: dict[Geometry, SceneMesh] = {}
        # The key is an occurrence, with the name of one of its bones or with an empty string.
        self._nodes: dict[tuple[Occurrence, str], Node] = {}

    def collect(self, progress: Progress) -> list[Node]:
        def order(occurrence: Occurrence) -> tuple[bool, bool, str]:
            return occurrence.role is not Role.OBJECT, occurrence.obj.type != "ARMATURE", occurrence.obj.name

        occurrences = sorted(self._capture.occurrences, key=order)
        progress.expect(len(occurrences), until=_PROGRESS_SHARE)
        for occurrence in parents_first(occurrences, lambda child: child.rig or child.parent):
            progress.advance()
            self._add(occurrence)
        return list(self._nodes.values())

    def material(self, material: bpy.types.Material | None) -> Material | None:
        return self._materials.material(material) if Aspect.MATERIALS in self._inventory.kept else None

    def _add(self, occurrence: Occurrence) -> None:
        parent, bone, matrix, rig = occurrence.parent, occurrence.bone, occurrence.matrix, occurrence.rig
        if rig and (parent, bone) != (rig, ""):
            parent, bone, matrix = rig, "", relative(rig.world, occurrence.world)
        if parent is None:
            scale = unit_scale()
            matrix = np.diag([scale, scale, scale, 1]) @ matrix
        node = self._nodes[occurrence, ""] = Node(
            occurrence.obj.name,
            self._nodes[parent, bone] if parent else None,
            matrix,
            self._content(occurrence),
            occurrence.state,
            {slot: self.material(material) for slot, material in occurrence.object_materials.items()},
            is_skinned=rig is not None,
        )
        if isinstance(node.content, Skeleton):
            self._add_bones(occurrence)

    def _content(self, occurrence: Occurrence) -> Content:
        data, kept = occurrence.obj.data, self._inventory.kept
        if geometry := occurrence.geometry:
            if geometry not in self._meshes:
                self._meshes[geometry] = self._read_mesh(geometry)
                self._inventory.add_mesh(self._meshes[geometry].mesh)
            return self._meshes[geometry]
        if isinstance(data, bpy.types.Camera) and Aspect.CAMERAS in kept:
            return read_camera(data, self._look_losses)
        if isinstance(data, bpy.types.Light) and Aspect.LIGHTS in kept:
            return read_light(data, self._look_losses)
        if isinstance(data, bpy.types.Armature) and Aspect.ARMATURES in kept:
            return Skeleton()
        return None

    def _add_bones(self, occurrence: Occurrence) -> None:
        for bone in armature_of(occurrence.obj).bones:  # Blender lists parents first.
            parent = bone.parent
            matrix = parent.matrix_local.inverted() @ bone.matrix_local if parent else bone.matrix_local
            self._nodes[occurrence, bone.name] = Node(
                bone.name,
                self._nodes[occurrence, parent.name if parent else ""],
                to_array(matrix),
                Bone(bone.length, bone.use_deform),
            )

    def _read_mesh(self, geometry: Geometry) -> SceneMesh:
        with checked_mesh(geometry, self._losses) as (mesh, model):
            materials = [self.material(material) for material in mesh.materials]
            return SceneMesh(model, materials, read_triangles(mesh), read_shading(mesh, model))
