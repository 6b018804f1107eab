"""Turns a capture into the scene model, for the formats that Polykeep writes by itself."""

import bpy
import numpy as np

from ....scene.aspects import Aspect
from ....scene.materials import Material
from ....scene.model import Bone, Content, Node, Scene, SceneMesh, Skeleton, parents_first
from ....scene.transforms import relative
from ...materials.collector import MaterialCollector
from ...mesh.capture import read_shading, read_triangles
from ...progress import Progress
from ..cameras_and_lights import read_camera, read_light
from ..geometry import Geometry, checked_mesh
from ..placement import to_array
from .occurrences import Occurrence, Role
from .scene import Capture


def collect_scene(capture: Capture, progress: Progress) -> Scene:
    """In metres. A skinned mesh is a child of its skeleton."""
    collector = _Collector(capture)
    nodes = collector.collect(progress)
    return Scene(
        nodes, capture.state, materials=list(filter(None, map(collector.material, capture.materials)))
    )


class _Collector:
    def __init__(self, capture: Capture) -> None:
        self._capture = capture
        self._inventory = capture.inventory
        self._losses = capture.inventory.losses
        self._materials = MaterialCollector(self._losses)
        self._meshes: dict[Geometry, SceneMesh] = {}
        self._nodes: dict[tuple[Occurrence, str], Node] = {}

    def collect(self, progress: Progress) -> list[Node]:
        def order(each: Occurrence) -> tuple[bool, bool, str]:
            return each.role is not Role.OBJECT, each.obj.type != "ARMATURE", each.obj.name

        occurrences = parents_first(
            sorted(self._capture.occurrences, key=order), lambda each: each.rig or each.parent
        )
        progress.expect(len(occurrences), until=0.3)  # Writing takes the rest.
        for occurrence in occurrences:
            progress.advance()
            self._add(occurrence)
        return list(self._nodes.values())

    def _add(self, occurrence: Occurrence) -> None:
        parent, bone, matrix = occurrence.parent, occurrence.bone, occurrence.matrix
        if (rig := occurrence.rig) and (parent, bone) != (rig, ""):
            parent, bone, matrix = rig, "", relative(rig.world, occurrence.world)
        if parent is None:
            matrix = np.diag([*[bpy.context.scene.unit_settings.scale_length] * 3, 1]) @ matrix
        node = self._nodes[occurrence, ""] = Node(
            occurrence.obj.name,
            self._nodes[parent, bone] if parent else None,
            matrix,
            self._content(occurrence),
            occurrence.state,
            {slot: self.material(each) for slot, each in occurrence.object_materials.items()},
            is_skinned=rig is not None,
        )
        if isinstance(node.content, Skeleton):
            self._add_bones(occurrence)

    def material(self, material: bpy.types.Material | None) -> Material | None:
        return self._materials.material(material) if Aspect.MATERIALS in self._inventory.kept else None

    def _content(self, occurrence: Occurrence) -> Content:
        data, kept = occurrence.obj.data, self._inventory.kept
        if geometry := occurrence.geometry:
            if geometry not in self._meshes:
                self._meshes[geometry] = self._read_mesh(geometry)
                self._inventory.add_mesh(self._meshes[geometry].mesh)
            return self._meshes[geometry]
        if isinstance(data, bpy.types.Camera) and Aspect.CAMERAS in kept:
            return read_camera(data, self._losses)
        if isinstance(data, bpy.types.Light) and Aspect.LIGHTS in kept:
            return read_light(data, self._losses)
        return Skeleton() if isinstance(data, bpy.types.Armature) and Aspect.ARMATURES in kept else None

    def _add_bones(self, occurrence: Occurrence) -> None:
        for bone in occurrence.obj.data.bones:  # Blender lists parents first.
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
