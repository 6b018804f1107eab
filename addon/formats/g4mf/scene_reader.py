"""Reads a G4MF file of either revision and of any dimension as a 3D scene."""

from pathlib import Path

import numpy as np

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.model import Bone, Content, Node, Scene, Skeleton
from ...scene.state import UNSEEN, ObjectState, SceneState
from ...storage.records import read_record
from .components import read_camera, read_light, uniform_scale
from .losses import G4mfLoss
from .material_reader import MaterialReader
from .mesh_reader import MeshReader, read_vertices
from .names import check_names, own_extras, true_name
from .node_tree import TreeNode, read_tree
from .options import ReadOptions
from .projection import AXIS_NAMES, Projector, world_points
from .source import Source
from .transforms import axes_of


def read_scene(path: Path, options: ReadOptions, losses: Losses) -> Scene:
    """Raises FormatError, naming the JSON path and the rule."""
    return read_source(Source(path, options, losses))


def read_source(source: Source) -> Scene:
    check_names(source)
    reader, extras = _SceneReader(source, read_tree(source)), own_extras(source.root["asset"])
    nodes, state = reader.read(), read_record(SceneState, extras["scene"]) if extras["scene"] else None
    return Scene(
        nodes, state, materials=list(filter(None, map(reader.materials.material, extras["materials"])))
    )


class _SceneReader:
    def __init__(self, source: Source, tree: list[TreeNode]) -> None:
        self._source = source
        self._tree = tree
        self._names = _unique_bone_names(tree)
        self._joints = self._read_joints()
        self._deforming = {bone for joints in self._joints.values() for bone in joints}
        instances = [each.mesh_instance for each in tree if each.kind == "mesh"]
        overriding = {
            each.index() for instance in instances for each in instance["materials"] if each.value != -1
        }
        self._projector = Projector(source.dimension, source.options, self._extent())
        self.materials = MaterialReader(source, overriding)
        self._meshes = MeshReader(source, self.materials, self._projector, instances)
        shown = {source.index_in("meshes", instance["mesh"]) for instance in instances}
        for index, mesh in enumerate(source.table("meshes")):
            if index not in shown:
                source.losses.add(G4mfLoss.G4MF_UNUSED_MESHES, true_name(mesh, mesh.path))

    def read(self) -> list[Node]:
        source = self._source
        if source.dimension > 3:
            axes = ", ".join(AXIS_NAMES[: source.dimension - 3])
            kind = source.options.projection.value.lower()
            detail = f"{source.dimension}D, {kind}; further coordinates are the attributes {axes}"
            source.losses.add(G4mfLoss.G4MF_PROJECTION, source.path.name, detail)
        if source.root["animations"]:
            source.losses.add(G4mfLoss.G4MF_ANIMATION, source.path.name)
        nodes: dict[TreeNode | None, Node] = {}
        for each in self._tree:
            if each.parent or each.kind:  # A root that is nothing stands for the file itself.
                nodes[each] = self._read_node(each, nodes.get(each.parent))
        return list(nodes.values())

    def _read_node(self, tree_node: TreeNode, parent: Node | None) -> Node:
        extras = own_extras(tree_node.node)
        node = Node(self._names[tree_node], parent, state=read_record(ObjectState, extras))
        if not (tree_node.is_visible or node.state.hidden or node.state.is_undrawn):
            node.state.hidden = UNSEEN
        if tree_node.kind == "mesh":
            instance = tree_node.mesh_instance
            skeleton = None if tree_node.is_from_part else tree_node.parent
            node.is_skinned = skeleton in self._joints and bool(
                self._source.item("meshes", instance["mesh"])["skin"]
            )
            joints = self._joints[skeleton] if skeleton and node.is_skinned else []
            bones = tuple(self._names[bone] if bone else None for bone in joints)
            node.content = self._meshes.read(instance, bones, tree_node.world)
            node.object_materials = self._meshes.object_materials(instance, extras, node.content)
        else:
            node.content = self._read_content(tree_node)
        node.matrix = (
            axes_of(parent.content if parent else None).T @ self._matrix(tree_node) @ axes_of(node.content)
        )
        return node

    def _read_content(self, tree_node: TreeNode) -> Content:
        kind, component = tree_node.kind, tree_node.component
        if kind == "camera":
            return read_camera(component)
        if kind == "light":
            return read_light(self._source, component, uniform_scale(tree_node.world))
        if kind == "skeleton":
            return Skeleton()
        if kind == "bone":
            length = component["length"] if isinstance(component.value, dict) else component
            if length.number(0.0) < 0 and length.number() != -1:
                raise length.error("must not be negative")
            return Bone(length.number() if length.number(0.0) > 0 else None, tree_node in self._deforming)
        if kind:
            loss = G4mfLoss.G4MF_MODEL_INSTANCES if kind == "model" else G4mfLoss.G4MF_PHYSICS
            self._source.losses.add(loss, self._names[tree_node])
        return None

    def _matrix(self, tree_node: TreeNode) -> Array:
        """Relative to the parent, in three dimensions of the file's axes."""
        dimension = self._source.dimension
        if dimension > 3:
            above = self._projected(tree_node.parent) if tree_node.parent else np.eye(4)
            return np.linalg.inv(above) @ self._projected(tree_node)
        matrix = np.eye(4)
        matrix[:dimension, :dimension], matrix[:dimension, 3] = (
            tree_node.matrix[:-1, :-1],
            tree_node.matrix[:-1, -1],
        )
        return matrix

    def _projected(self, tree_node: TreeNode) -> Array:
        """A mesh has its turn and scale in its vertices. What has a direction takes the nearest 3D turn."""
        matrix = np.eye(4)
        matrix[:3, 3] = self._projector.origin(tree_node.world)
        if tree_node.kind in ("camera", "light", "bone"):
            left, _, right = np.linalg.svd(tree_node.world[:3, :3])
            matrix[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        return matrix

    def _extent(self) -> float:
        source, extent = self._source, 0.0
        for each in self._tree if source.dimension > 3 else ():
            points = each.world[None, :-1, -1]
            if each.kind == "mesh":
                vertices = read_vertices(source, source.item("meshes", each.mesh_instance["mesh"]))
                points = np.vstack([points, world_points(vertices, each.world)])
            extent = max(extent, float(np.linalg.norm(points[:, 3:], axis=1).max()))
        return extent

    def _read_joints(self) -> dict[TreeNode | None, list[TreeNode | None]]:
        """For each skeleton, the bone of each joint; None where a joint has none."""
        skeletons: dict[TreeNode | None, TreeNode] = {}
        for each in self._tree:
            if each.kind in ("skeleton", "bone"):
                skeletons[each] = each if each.kind == "skeleton" else skeletons[each.parent]
        bones = {each.index: each for each in self._tree if each.kind == "bone"}
        joints: dict[TreeNode | None, list[TreeNode | None]] = {}
        for skeleton in (each for each in self._tree if each.kind == "skeleton"):
            joints[skeleton] = []
            for joint in skeleton.component["joints"]:
                bone = None if joint.value == -1 else bones.get(joint.index())
                if joint.value != -1 and skeletons.get(bone) is not skeleton:
                    raise joint.error("must be a bone of this skeleton")
                joints[skeleton].append(bone)
            if (np.diff([bone.index for bone in joints[skeleton] if bone]) < 0).any():
                self._source.repaired(skeleton.component["joints"], "must be in increasing order")
        return joints


def _unique_bone_names(tree: list[TreeNode]) -> dict[TreeNode, str]:
    """A name for every node. Groups find bones by name, so the bones of one skeleton must all differ."""
    names = {}
    taken: dict[TreeNode | None, set[str]] = {}
    for each in tree:
        name = true_name(each.node, f"{(each.kind or 'node').capitalize()} {each.index}")
        taken[each] = taken[each.parent] if each.kind == "bone" else set()
        if each.kind == "bone":
            while name in taken[each]:
                name = f"{each.index} {name}"
            taken[each].add(name)
        names[each] = name
    return names
