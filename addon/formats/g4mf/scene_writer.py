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
from ..common.mesh_extras import EXTRAS_KEY
from .components import uniform_scale, write_camera, write_light
from .container import write_container
from .losses import G4mfLoss
from .material_writer import MaterialWriter
from .mesh_writer import MeshWriter, mesh_writers
from .options import FORMAT_VERSION, WriteOptions
from .target import Target
from .transforms import axes_of, write_transform


def write_scene(
    path: Path,
    scene: Scene,
    options: WriteOptions,
    losses: Losses,
    on_node: Callable[[], None] = lambda: None,
) -> None:
    _check_depth(scene.nodes)
    target = Target(options, losses)
    writer = _SceneWriter(target, scene.nodes)
    writer.write(on_node)
    for content in () if options.topology else scene.meshes:
        losses.add(G4mfLoss.G4MF_NO_TOPOLOGY, content.mesh.name)
    own: dict[str, Any] = {"version": FORMAT_VERSION, "topology": options.topology}
    if scene.state:
        own["scene"] = write_record(scene.state)
    if scene.materials:
        own["materials"] = list(map(writer.materials.any_index, scene.materials))
    asset = {"dimension": 3, "generator": "Polykeep", "extras": {EXTRAS_KEY: own}}
    buffer = target.packer.take_blocks() if target.packer.views else None
    write_container(path, {"asset": asset} | target.document(), buffer, options)


def _is_drawn(node: Node) -> bool:
    return not (node.state.is_undrawn or Hidden.RENDER in node.state.hidden)


def _check_depth(nodes: list[Node]) -> None:
    """Never write what our reader refuses. One level is left for a part."""
    depths: dict[Node | None, int] = {None: 0}
    for node in nodes:
        depths[node] = depths[node.parent] + 1
        if depths[node] >= MAX_NODE_DEPTH:
            raise FormatError(f"'{node.name}' is {MAX_NODE_DEPTH} levels deep, which is too many to import")


class _SceneWriter:
    def __init__(self, target: Target, nodes: list[Node]) -> None:
        self._target = target
        self._nodes = nodes
        self.materials = MaterialWriter(target)
        self._meshes: dict[SceneMesh, MeshWriter] = {}
        # In the order of first use, and made only then.
        self._new_meshes = mesh_writers(target, self.materials, Scene(nodes).meshes)
        self._worlds = world_matrices(nodes)
        # The root may have no transform, so it is a node of our own.
        self._indices: dict[Node | None, int] = {None: 0} | {
            node: index for index, node in enumerate(nodes, 1)
        }
        self._joints = {
            skeleton: [bone for bone in bones if isinstance(bone.content, Bone) and bone.content.deforms]
            for skeleton, bones in skeleton_bones(nodes).items()
        }
        self._group_names = self._number_groups()
        self._above_visible: set[Node | None] = set()
        for node in reversed(nodes):
            is_visible = _is_drawn(node) and not isinstance(node.content, Bone)
            if is_visible or node in self._above_visible:
                self._above_visible.add(node.parent)

    def _number_groups(self) -> dict[Node | None, list[str]]:
        """All meshes of a skeleton number their groups alike: its joints first, then any others."""
        names = {
            skeleton: dict.fromkeys(bone.name for bone in joints) for skeleton, joints in self._joints.items()
        }
        for node in self._nodes:
            if node.is_skinned and node.parent and isinstance(node.content, SceneMesh):
                names[node.parent] |= dict.fromkeys(group.name for group in node.content.mesh.vertex_groups)
        return {skeleton: list(each) for skeleton, each in names.items()}

    def write(self, on_node: Callable[[], None]) -> None:
        # Nodes take their names before anything else can.
        items = self._target.tables["nodes"] = [{}, *(self._write_node(node) for node in self._nodes)]
        for node in sorted(self._nodes, key=lambda node: not isinstance(node.content, Bone)):
            items[self._indices[node.parent]].setdefault("children", []).append(self._indices[node])
        for node in self._nodes:
            on_node()
            item = holder = items[self._indices[node]]
            if self._needs_part(node):
                holder = {"extras": {EXTRAS_KEY: {"isPart": True}}}
                item.setdefault("children", []).append(self._target.append("nodes", holder))
            holder |= self._write_content(node)
            if not _is_drawn(node) and (holder is not item or node not in self._above_visible):
                holder["visible"] = False
            if node.object_materials and self._target.options.topology:
                item.setdefault("extras", {EXTRAS_KEY: {}})[EXTRAS_KEY]["objectMaterials"] = [
                    {"slot": slot} | ({"material": self.materials.any_index(material)} if material else {})
                    for slot, material in node.object_materials.items()
                ]

    def _needs_part(self, node: Node) -> bool:
        """Whether a node's content goes on a child of its own.

        In G4MF a hidden node hides its children, and a skeleton moves every child mesh that has groups.
        """
        if node.is_skinned or not isinstance(node.content, SceneMesh | Light):
            return False
        has_groups = isinstance(node.content, SceneMesh) and bool(node.content.mesh.vertex_groups)
        return (has_groups and node.parent in self._joints) or (
            not _is_drawn(node) and node in self._above_visible
        )

    def _write_node(self, node: Node) -> dict[str, Any]:
        matrix = axes_of(node.parent.content if node.parent else None) @ node.matrix @ axes_of(node.content).T
        return self._target.named(node.name, write_transform(matrix), write_record(node.state))

    def _write_content(self, node: Node) -> dict[str, Any]:
        content, is_old = node.content, self._target.options.is_old
        if isinstance(content, SceneMesh):
            return self._write_mesh_instance(node, content)
        if isinstance(content, Camera):
            return {"camera": write_camera(content)}
        if isinstance(content, Light):
            light = write_light(content, uniform_scale(self._worlds[node]))
            return {"light": self._target.share("lights", light) if is_old else light}
        if isinstance(content, Skeleton):
            return {"skeleton": {"joints": [self._indices[bone] for bone in self._joints[node]]}}
        if isinstance(content, Bone):
            return {"boneLength": content.length} if is_old else {"bone": {"length": content.length}}
        return {}

    def _write_mesh_instance(self, node: Node, content: SceneMesh) -> dict[str, Any]:
        if content not in self._meshes:
            self._meshes[content] = next(self._new_meshes)
        writer = self._meshes[content]
        group_names = self._group_names[node.parent] if node.is_skinned else None
        if self._target.options.is_old:  # It has no overrides, so each set of materials needs a mesh.
            return {"mesh": writer.index(group_names, node.object_materials)}
        instance: dict[str, Any] = {"mesh": writer.index(group_names, {})}
        if node.object_materials and (
            shown := writer.surface_materials(node.object_materials)
        ) != writer.surface_materials({}):
            # The text allows -1 for "no override", but the schema does not.
            instance["materials"] = [self.materials.any_index() if each is None else each for each in shown]
        return {"meshInstance": instance}
