"""Reads a G4MF file of either revision and of any dimension as a 3D scene."""

from functools import partial
from pathlib import Path

import numpy as np

from ...mesh.arrays import Array
from ...scene.losses import Losses
from ...scene.model import Bone, Content, Node, Scene, Skeleton
from ...scene.state import EXCLUDED, ObjectState, SceneState
from ...storage.json_tree import BrokenRule, JsonNode, check_version
from ...storage.records import read_record
from ..common.damaged_sources import SourceLoss, read_around_damage
from ..common.edits import mark_edits
from ..common.packed_states import INNER_KEY, unpack
from ..common.state_extras import STATE_VERSION, read_object_state
from ..common.version_1 import upgrade_scene
from .components import read_camera, read_light, uniform_scale
from .edits import file_nodes
from .losses import G4mfLoss
from .material_reader import MaterialReader
from .material_sources import read_material_sources
from .mesh_reader import MeshReader, read_vertices
from .names import check_names, original_name, polykeep_extras
from .node_tree import TreeNode, read_tree
from .options import ReadOptions
from .projection import EXTRA_AXIS_NAMES, Projector, world_points
from .skeletons import read_bone_length, read_joints, unique_node_names
from .source import NO_INDEX, Source
from .transforms import axis_conversion


def read_scene(path: Path, options: ReadOptions, losses: Losses) -> Scene:
    """Reads the file at `path`. Raises FormatError, with the JSON path and the rule that is broken."""
    return read_source(Source(path, options, losses))


def read_source(source: Source) -> Scene:
    """Reads the scene of a file that is already open."""
    check_names(source)
    reader = _SceneReader(source, read_tree(source))
    extras = polykeep_extras(source.root["asset"])
    nodes = reader.read_nodes()
    materials = [reader.materials.read(reference) for reference in extras["materials"]]
    _unpack_or_drop(source, source.path.name, extras)
    read = partial(_read_state, extras, reader.object_states)
    state = read_around_damage(read, extras, partial(_report_damage, source, source.path.name))
    scene = Scene(nodes, state, materials=materials)
    read_material_sources(scene, source)
    if any(node.state.record.source for node in nodes):
        described = file_nodes(nodes, has_topology=True).values()
        mark_edits(dict(zip(described, (extras for extras, _ in reader.object_states), strict=True)))
    return scene


def _report_damage(source: Source, name: str, fault: BrokenRule) -> None:
    source.broken_rules.append(fault)
    source.losses.add(SourceLoss.DAMAGED_SOURCE, name, fault)


def _unpack_or_drop(source: Source, name: str, extras: JsonNode) -> None:
    """Unpacks a compressed state. One that is damaged is left out, with a warning."""
    try:
        unpack(extras)
    except BrokenRule as fault:
        del extras.value[INNER_KEY]
        _report_damage(source, name, fault)


def _read_state(extras: JsonNode, objects: list[tuple[JsonNode, ObjectState]]) -> SceneState | None:
    """Returns the scene's state, if there is one. In a version 1 file, this also completes the objects'."""
    if not extras:
        return None
    check_version(extras["version"], STATE_VERSION)
    if extras["version"].index() > 1:
        scene = extras[INNER_KEY]["scene"]
        return read_record(SceneState, scene) if scene else None
    state = upgrade_scene(extras["scene"], objects)
    return state if extras["scene"] else None


class _SceneReader:
    """Turns the nodes of a file into the nodes of a scene, with their meshes and other content."""

    def __init__(self, source: Source, tree: list[TreeNode]) -> None:
        # This has the state of each node, with the JSON that it was read from.
        self.object_states: list[tuple[JsonNode, ObjectState]] = []
        self._source = source
        self._tree = tree
        self._names = unique_node_names(tree)
        self._joints = read_joints(source, tree)
        self._deforming_bones = {bone for joints in self._joints.values() for bone in joints}
        instances = [node.mesh_instance for node in tree if node.component_type == "mesh"]
        override_materials = _override_materials(instances)
        self._projector = Projector(source.dimension, source.options, _extent_beyond_3d(source, tree))
        self.materials = MaterialReader(source, override_materials)
        self._meshes = MeshReader(source, self.materials, self._projector, instances)
        _report_unused_meshes(source, instances)

    def read_nodes(self) -> list[Node]:
        """Returns the scene's nodes, with parents before their children."""
        _report_file_losses(self._source)
        nodes: dict[TreeNode, Node] = {}
        for tree_node in self._tree:
            if tree_node.parent:
                nodes[tree_node] = self._read_node(tree_node, nodes.get(tree_node.parent))
            elif tree_node.component_type:
                # A root with no component stands for the file itself, and gets no node.
                nodes[tree_node] = self._read_node(tree_node, None)
        return list(nodes.values())

    def _read_node(self, tree_node: TreeNode, parent: Node | None) -> Node:
        extras = polykeep_extras(tree_node.json)
        name, read = self._names[tree_node], partial(read_object_state, ObjectState, extras)
        _unpack_or_drop(self._source, name, extras)
        state = read_around_damage(read, extras, partial(_report_damage, self._source, name))
        node = Node(name, parent, state=state)
        self.object_states.append((extras, node.state))
        if not (tree_node.is_visible or node.state.hidden or node.state.is_undrawn):
            node.state.hidden = EXCLUDED
        if tree_node.component_type == "mesh":
            instance = tree_node.mesh_instance
            skeleton = self._deforming_skeleton(tree_node)
            bone_names = self._joint_names(skeleton) if skeleton else ()
            node.is_skinned = skeleton is not None
            node.content = self._meshes.read(instance, bone_names, tree_node.world)
            node.object_materials = self._meshes.object_materials(instance, extras, node.content)
        else:
            node.content = self._read_content(tree_node)
        parent_axes = axis_conversion(parent.content if parent else None)
        node.matrix = parent_axes.T @ self._local_matrix(tree_node) @ axis_conversion(node.content)
        return node

    def _deforming_skeleton(self, mesh_node: TreeNode) -> TreeNode | None:
        """Returns the node's parent if that is a skeleton and the node's mesh has a skin, or else None."""
        # A part is a grandchild of the skeleton in the file, so the skeleton does not deform it.
        if mesh_node.is_from_part or mesh_node.parent not in self._joints:
            return None
        mesh = self._source.item("meshes", mesh_node.mesh_instance["mesh"])
        return mesh_node.parent if mesh["skin"] else None

    def _joint_names(self, skeleton: TreeNode) -> tuple[str | None, ...]:
        """Returns the name of each joint's bone, or None for a joint that has no bone."""
        return tuple(self._names[bone] if bone else None for bone in self._joints[skeleton])

    def _read_content(self, tree_node: TreeNode) -> Content:
        """Reads any component but a mesh. Model instances and physics become empties, with a warning."""
        component = tree_node.component
        match tree_node.component_type:
            case "camera":
                return read_camera(component)
            case "light":
                return read_light(self._source, component, uniform_scale(tree_node.world))
            case "skeleton":
                return Skeleton()
            case "bone":
                return Bone(read_bone_length(component), deforms=tree_node in self._deforming_bones)
            case "model":
                self._source.losses.add(G4mfLoss.G4MF_MODEL_INSTANCES, self._names[tree_node])
            case "physics":
                self._source.losses.add(G4mfLoss.G4MF_PHYSICS, self._names[tree_node])
        return None

    def _local_matrix(self, tree_node: TreeNode) -> Array:
        """Returns the node's 4x4 matrix relative to its parent, still in the file's axes."""
        dimension = self._source.dimension
        if dimension > 3:
            parent_world = self._projected_world(tree_node.parent) if tree_node.parent else np.eye(4)
            return np.linalg.inv(parent_world) @ self._projected_world(tree_node)
        matrix = np.eye(4)
        matrix[:dimension, :dimension] = tree_node.matrix[:-1, :-1]
        matrix[:dimension, 3] = tree_node.matrix[:-1, -1]
        return matrix

    def _projected_world(self, tree_node: TreeNode) -> Array:
        """Returns the 4x4 world matrix of a node in a file of more than three dimensions.

        A mesh needs only a position, because its rotation and scale are applied to its vertices. Cameras,
        lights and bones have a direction, so they also get the nearest 3D rotation.
        """
        matrix = np.eye(4)
        matrix[:3, 3] = self._projector.origin(tree_node.world)
        if tree_node.component_type in ("camera", "light", "bone"):
            left, _, right = np.linalg.svd(tree_node.world[:3, :3])
            matrix[:3, :3] = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        return matrix


def _override_materials(instances: list[JsonNode]) -> set[int]:
    """Returns the indices of the materials that mesh instances use as overrides."""
    return {
        reference.index()
        for instance in instances
        for reference in instance["materials"]
        if reference.value != NO_INDEX
    }


def _extent_beyond_3d(source: Source, tree: list[TreeNode]) -> float:
    """Returns the greatest distance of any node or vertex from the origin, along the axes after Z."""
    if source.dimension <= 3:
        return 0.0
    extent = 0.0
    for node in tree:
        points = node.world[None, :-1, -1]
        if node.component_type == "mesh":
            vertices = read_vertices(source, source.item("meshes", node.mesh_instance["mesh"]))
            points = np.vstack([points, world_points(vertices, node.world)])
        extent = max(extent, float(np.linalg.norm(points[:, 3:], axis=1).max()))
    return extent


def _report_unused_meshes(source: Source, instances: list[JsonNode]) -> None:
    used = {source.index_in("meshes", instance["mesh"]) for instance in instances}
    for index, mesh in enumerate(source.table("meshes")):
        if index not in used:
            source.losses.add(G4mfLoss.G4MF_UNUSED_MESHES, original_name(mesh, mesh.path))


def _report_file_losses(source: Source) -> None:
    """Warns of what the file loses as a whole: its dimensions beyond three, and its animation."""
    if source.dimension > 3:
        axes = ", ".join(EXTRA_AXIS_NAMES[: source.dimension - 3])
        projection = source.options.projection.value.lower()
        detail = f"{source.dimension}D, {projection}; further coordinates are the attributes {axes}"
        source.losses.add(G4mfLoss.G4MF_PROJECTION, source.path.name, detail)
    if source.root["animations"]:
        source.losses.add(G4mfLoss.G4MF_ANIMATION, source.path.name)
