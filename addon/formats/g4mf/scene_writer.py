"""Writes a scene as a G4MF file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...scene.losses import Losses
from ...scene.model import (
    Bone,
    Camera,
    Light,
    Node,
    Scene,
    SceneMesh,
    Skeleton,
    skeleton_bones,
    world_matrices,
)
from ...scene.state import Hidden
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_NODE_DEPTH
from ...storage.records import write_record
from ..common.edits import CHECKSUMS_KEY, write_checksums
from ..common.mesh_extras import EXTRAS_KEY
from ..common.packed_states import INNER_KEY, packed
from ..common.state_extras import STATE_VERSION, write_object_state
from .components import uniform_scale, write_camera, write_light
from .container import write_container
from .edits import file_nodes
from .losses import G4mfLoss
from .material_sources import write_material_sources
from .material_writer import MaterialWriter
from .mesh_writer import MeshWriter, mesh_writers
from .options import Container, WriteOptions
from .target import Target
from .transforms import axis_conversion, write_transform


def write_scene(
    path: Path,
    scene: Scene,
    options: WriteOptions,
    losses: Losses,
    on_node: Callable[[], None] = lambda: None,
) -> None:
    """Writes the scene to `path`, and calls `on_node` once for each node to report progress."""
    _check_depth(scene.nodes)
    target = Target(options, losses)
    writer = _SceneWriter(target, scene.nodes)
    writer.write_nodes(on_node)
    if not options.topology:
        for content in scene.meshes:
            losses.add(G4mfLoss.G4MF_NO_TOPOLOGY, content.mesh.name)
    extras: dict[str, Any] = {"version": STATE_VERSION, "topology": options.topology}
    if scene.state:
        write_material_sources(scene, target)
        extras[INNER_KEY] = {"scene": write_record(scene.state)}
    if scene.materials:
        extras["materials"] = [writer.materials.any_index(material) for material in scene.materials]
    asset = {"dimension": 3, "generator": "Polykeep", "extras": {EXTRAS_KEY: _stored(extras, options)}}
    buffer = target.packer.take_blocks() if target.packer.views else None
    write_container(path, {"asset": asset} | target.document(), buffer, options)


def _stored(extras: dict[str, Any], options: WriteOptions) -> dict[str, Any]:
    """Returns extras as the file holds them, which in a binary file is with a large state compressed."""
    return packed(extras) if options.container is Container.BINARY else extras


class _SceneWriter:
    """Writes the nodes of a scene, and the meshes and materials that they use."""

    def __init__(self, target: Target, nodes: list[Node]) -> None:
        self._target = target
        self._nodes = nodes
        self.materials = MaterialWriter(target)
        self._mesh_writers: dict[SceneMesh, MeshWriter] = {}
        # The iterator creates each writer only when it is needed, in the order in which nodes use meshes.
        self._pending_mesh_writers = mesh_writers(target, self.materials, Scene(nodes).meshes)
        self._worlds = world_matrices(nodes)
        # G4MF's root must have no transform, so index 0 is an added node, the parent of the top-level ones.
        self._indices: dict[Node | None, int] = {None: 0}
        self._indices.update((node, index) for index, node in enumerate(nodes, start=1))
        self._joints = {
            skeleton: [bone for bone in bones if isinstance(bone.content, Bone) and bone.content.deforms]
            for skeleton, bones in skeleton_bones(nodes).items()
        }
        self._group_names = _group_names_by_skeleton(nodes, self._joints)
        self._ancestors_of_visible = _ancestors_of_visible_nodes(nodes)

    def write_nodes(self, on_node: Callable[[], None]) -> None:
        # Names are unique in the whole file. Nodes are named first, so that other items get the suffixes.
        items = [{}, *(self._write_node(node) for node in self._nodes)]
        self._target.tables["nodes"] = items
        bones_first = sorted(self._nodes, key=lambda node: not isinstance(node.content, Bone))
        for node in bones_first:
            parent_item = items[self._indices[node.parent]]
            parent_item.setdefault("children", []).append(self._indices[node])
        for node in self._nodes:
            on_node()
            item = items[self._indices[node]]
            self._add_content(node, item)
            if node.object_materials and self._target.options.topology:
                extras = item.setdefault("extras", {EXTRAS_KEY: {}})[EXTRAS_KEY]
                extras["objectMaterials"] = self._write_object_materials(node)
        self._add_checksums(items)

    def _add_checksums(self, items: list[dict[str, Any]]) -> None:
        if not any(node.state.record.source for node in self._nodes):
            return
        described = file_nodes(self._nodes, self._target.options.topology)
        checksums = write_checksums(list(described.values()))
        for node, file_node in described.items():
            if file_node in checksums:
                items[self._indices[node]]["extras"][EXTRAS_KEY][CHECKSUMS_KEY] = checksums[file_node]

    def _write_node(self, node: Node) -> dict[str, Any]:
        """Returns the node's JSON with its name, transform and state, but no children or component yet."""
        parent_axes = axis_conversion(node.parent.content if node.parent else None)
        matrix = parent_axes @ node.matrix @ axis_conversion(node.content).T
        extras = _stored(write_object_state(node.state), self._target.options)
        return self._target.named_item(node.name, write_transform(matrix), extras)

    def _add_content(self, node: Node, item: dict[str, Any]) -> None:
        """Adds the node's component and visibility to its JSON `item`, or to a new child of that item."""
        if self._needs_part(node):
            part: dict[str, Any] = {"extras": {EXTRAS_KEY: {"isPart": True}}}
            item.setdefault("children", []).append(self._target.append("nodes", part))
            part.update(self._write_component(node))
            if not _is_drawn(node):
                part["visible"] = False
        else:
            item.update(self._write_component(node))
            if not _is_drawn(node) and node not in self._ancestors_of_visible:
                item["visible"] = False

    def _needs_part(self, node: Node) -> bool:
        """Returns whether the node's mesh or light must go on an added child node, which is called a part.

        In G4MF, a hidden node hides its children, and a skeleton deforms every child mesh that has vertex
        groups. Blender does neither, and a part prevents both.
        """
        if node.is_skinned or not isinstance(node.content, SceneMesh | Light):
            return False
        has_groups = isinstance(node.content, SceneMesh) and bool(node.content.mesh.vertex_groups)
        would_be_skinned = has_groups and node.parent in self._joints
        would_hide_children = not _is_drawn(node) and node in self._ancestors_of_visible
        return would_be_skinned or would_hide_children

    def _write_component(self, node: Node) -> dict[str, Any]:
        """Returns the JSON members that make the node a mesh instance, camera, light, skeleton or bone."""
        content = node.content
        is_old_revision = self._target.options.is_old_revision
        if isinstance(content, SceneMesh):
            return self._write_mesh_instance(node, content)
        if isinstance(content, Camera):
            return {"camera": write_camera(content)}
        if isinstance(content, Light):
            light = write_light(content, uniform_scale(self._worlds[node]))
            return {"light": self._target.append_unique("lights", light) if is_old_revision else light}
        if isinstance(content, Skeleton):
            return {"skeleton": {"joints": [self._indices[bone] for bone in self._joints[node]]}}
        if isinstance(content, Bone):
            return {"boneLength": content.length} if is_old_revision else {"bone": {"length": content.length}}
        return {}

    def _write_mesh_instance(self, node: Node, content: SceneMesh) -> dict[str, Any]:
        if content not in self._mesh_writers:
            self._mesh_writers[content] = next(self._pending_mesh_writers)
        writer = self._mesh_writers[content]
        group_names = self._group_names[node.parent] if node.is_skinned and node.parent else None
        if self._target.options.is_old_revision:
            # The 2025-09 revision has no material overrides, so each set of materials needs its own mesh.
            return {"mesh": writer.index(group_names, node.object_materials)}
        instance: dict[str, Any] = {"mesh": writer.index(group_names, {})}
        if node.object_materials:
            overrides = writer.surface_materials(node.object_materials)
            if overrides != writer.surface_materials({}):
                # The specification's text allows -1 for "no override", but its schema does not.
                instance["materials"] = [
                    self.materials.any_index() if index is None else index for index in overrides
                ]
        return {"meshInstance": instance}

    def _write_object_materials(self, node: Node) -> list[dict[str, int]]:
        """Returns a record for each material slot that is linked to the object instead of its mesh."""
        records = []
        for slot, material in node.object_materials.items():
            record = {"slot": slot}
            if material:
                record["material"] = self.materials.any_index(material)
            records.append(record)
        return records


def _check_depth(nodes: list[Node]) -> None:
    """Raises FormatError for a hierarchy that the reader would refuse. One level is kept free for a part."""
    depths: dict[Node | None, int] = {None: 0}
    for node in nodes:
        depths[node] = depths[node.parent] + 1
        if depths[node] >= MAX_NODE_DEPTH:
            raise FormatError(f"'{node.name}' is {MAX_NODE_DEPTH} levels deep, which is too many to import")


def _is_drawn(node: Node) -> bool:
    """Returns whether the node appears in a render."""
    return not (node.state.is_undrawn or Hidden.RENDER in node.state.hidden)


def _ancestors_of_visible_nodes(nodes: list[Node]) -> set[Node]:
    """Returns the nodes that have a drawn descendant. Bones do not count as drawn."""
    ancestors: set[Node] = set()
    for node in reversed(nodes):
        is_visible = _is_drawn(node) and not isinstance(node.content, Bone)
        if node.parent and (is_visible or node in ancestors):
            ancestors.add(node.parent)
    return ancestors


def _group_names_by_skeleton(nodes: list[Node], joints: dict[Node, list[Node]]) -> dict[Node, list[str]]:
    """Returns the order of vertex groups that all meshes of each skeleton share: joints, then the rest."""
    names = {skeleton: dict.fromkeys(bone.name for bone in bones) for skeleton, bones in joints.items()}
    for node in nodes:
        if node.is_skinned and node.parent and isinstance(node.content, SceneMesh):
            names[node.parent] |= dict.fromkeys(group.name for group in node.content.mesh.vertex_groups)
    return {skeleton: list(group_names) for skeleton, group_names in names.items()}
