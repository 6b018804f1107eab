"""Reads an HSF file as a scene: an object for each segment, shell and camera, and for a segment's lines."""

from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...mesh import MeshError, check_mesh
from ...mesh.arrays import Array
from ...mesh.color import bytes_to_linear
from ...scene.losses import Losses
from ...scene.materials import Channel, Material
from ...scene.model import Node, SceneMesh
from ...scene.state import Hidden
from ...storage.json_tree import FormatError, Refused
from ...storage.limits import MAX_INCLUDED_NODES, MAX_NODE_DEPTH
from .bounds import outside_box
from .corner_layers import COLOR
from .lines import Lines, lines_to_mesh
from .losses import HsfLoss
from .opcodes import FACES, LINES, MARKERS
from .segments import Color, Geometry, Segment
from .shell_mesh import MeshOptions, shell_to_mesh
from .stream_reader import read_stream

_HIDDEN = frozenset({Hidden.VIEW_LAYER, Hidden.RENDER})


def read_scene(path: Path, options: MeshOptions, losses: Losses) -> list[Node]:
    """Returns the nodes of an HSF file, with parents before their children.

    A fault becomes a loss if some shape is left. Otherwise this raises FormatError, naming the opcode.
    """
    parsed = read_stream(path.read_bytes())
    reader = _SceneReader(options, losses)
    nodes = reader.read(parsed.tree.root, path.stem)

    problems = [(HsfLoss.HSF_PASSED_OVER, message) for message in parsed.passed_over.values()]
    problems += [(HsfLoss.HSF_FAULTY_SHELLS, message) for message in reader.shell_faults.values()]
    if parsed.fault:
        problems.append((HsfLoss.HSF_INCOMPLETE, parsed.fault))
    if problems and not any(node.content for node in nodes):
        _, first_message = problems[0]
        raise FormatError(first_message)
    for loss_kind, message in problems:
        losses.add(loss_kind, message)
    for description in parsed.tree.skipped:
        losses.add(HsfLoss.HSF_SKIPPED, description)
    if parsed.tree.box is not None:
        for name in outside_box(nodes, parsed.tree.box):
            losses.add(HsfLoss.HSF_OUTSIDE_BOX, name)
    return nodes + parsed.tree.cameras


class _Visit(NamedTuple):
    """One occurrence of a segment in the tree, with what the segment inherits there."""

    segment: Segment
    parent: Node | None = None
    color: Color | None = None
    hidden_mask: int = 0
    depth: int = 0
    # This is false for the root, and for a segment that is reached through an include.
    is_subsegment: bool = False


class _Context(NamedTuple):
    """The node, name, colour and visibility that apply to the shapes in one occurrence of a segment."""

    node: Node | None
    name: str
    color: Color | None
    hidden_mask: int


class _SceneReader:
    """Converts a tree of segments to nodes. The occurrences of a shape share its mesh."""

    def __init__(self, options: MeshOptions, losses: Losses) -> None:
        # There is one message for each shell that could not be decoded.
        self.shell_faults: dict[Hashable, str] = {}
        self._options = options
        self._losses = losses
        self._nodes: list[Node] = []
        self._shell_nodes: list[Node] = []
        self._meshes: dict[Hashable, SceneMesh] = {}
        self._mesh_users: defaultdict[SceneMesh, list[Node]] = defaultdict(list)
        self._materials: dict[Color, Material] = {}
        self._vertex_color_material = Material(
            "Vertex Colors", Channel((1, 1, 1, 1), color=COLOR), uses_alpha=False
        )

    def read(self, root: Segment, file_name: str) -> list[Node]:
        """Returns the tree's nodes in breadth-first order. Shapes outside any node get the file's name."""
        visits = [_Visit(root)]
        # The list grows while the loop runs over it.
        for visit in visits:
            if visit.depth > MAX_NODE_DEPTH:
                raise FormatError(
                    f"its segments include themselves, or are over {MAX_NODE_DEPTH} levels deep"
                )
            if len(visits) + len(self._nodes) > MAX_INCLUDED_NODES:
                raise Refused(f"its segments and includes make over {MAX_INCLUDED_NODES} objects")
            node, _, color, hidden_mask = self._add_segment(visit, file_name)
            visits += [
                _Visit(child, node, color, hidden_mask, visit.depth + 1, child.parent is visit.segment)
                for child in visit.segment.children
            ]
        self._unhide_if_all_hidden()
        return self._nodes

    def _add_segment(self, visit: _Visit, file_name: str) -> _Context:
        """Adds the nodes for a segment and its shapes, and returns what its children inherit."""
        segment = visit.segment
        node = visit.parent
        # The root and an included segment need no object of their own, unless they have a transform.
        if visit.is_subsegment or not _is_identity(segment.matrix):
            node = self._add_node(segment.name or "Segment", visit.parent, segment.matrix)
        context = _Context(
            node=node,
            name=node.name if node else file_name,
            color=segment.face_color or visit.color,
            hidden_mask=(visit.hidden_mask & ~segment.shown) | segment.hidden,
        )
        for geometry in segment.shells:
            self._add_shell(geometry, context)
        for geometry_type in (LINES, MARKERS):
            if parts := [lines for lines in segment.lines if lines.geometry_type == geometry_type]:
                self._add_lines((segment, geometry_type), parts, np.eye(4), context)
        for lines, matrix in segment.copies_of_lines:
            self._add_lines(lines, [lines], matrix, context)
        return context

    def _unhide_if_all_hidden(self) -> None:
        """Shows all shells if the file hides every one.

        Programs save a part as hidden because it was so in their scene. Whoever imports it wants to see it.
        """
        if self._shell_nodes and all(node.state.hidden for node in self._shell_nodes):
            self._losses.add(HsfLoss.HSF_SKIPPED, "visibility, which hides every face")
            for node in self._shell_nodes:
                node.state.hidden = frozenset()

    def _add_node(self, name: str, parent: Node | None, matrix: Array) -> Node:
        node = Node(name, parent, matrix)
        self._nodes.append(node)
        return node

    def _attach_mesh(
        self, content: SceneMesh, segment_node: Node | None, name: str, matrix: Array, is_hidden: bool
    ) -> Node:
        """Puts a mesh on a node: the segment's own for its first untransformed shape, or else a new child."""
        if segment_node and segment_node.content is None and _is_identity(matrix):
            node = segment_node
        else:
            node = self._add_node(name, segment_node, matrix)
        node.content = content
        node.state.hidden = _HIDDEN if is_hidden else frozenset()
        return node

    def _add_lines(self, key: Hashable, parts: list[Lines], matrix: Array, context: _Context) -> None:
        """Adds lines or markers as one mesh, which all occurrences with the same `key` share."""
        geometry_type = parts[0].geometry_type
        name = f"{context.name} markers" if geometry_type == MARKERS else f"{context.name} lines"
        if key not in self._meshes:
            mesh = lines_to_mesh(name, parts)
            try:
                check_mesh(mesh)
            except MeshError as error:
                raise FormatError(f"the lines of '{context.name}' are not usable: {error}") from None
            self._meshes[key] = SceneMesh(mesh, [])
        is_hidden = bool(context.hidden_mask & geometry_type)
        self._attach_mesh(self._meshes[key], context.node, name, matrix, is_hidden)

    def _add_shell(self, geometry: Geometry, context: _Context) -> None:
        content = self._shell_mesh(geometry, context)
        if content is None:
            return
        is_hidden = bool(context.hidden_mask & FACES)
        node = self._attach_mesh(content, context.node, context.name, geometry.matrix, is_hidden)
        self._shell_nodes.append(node)
        material = self._vertex_color_material if content.mesh.colors else self._material(context.color)
        self._assign_material(node, content, material)

    def _shell_mesh(self, geometry: Geometry, context: _Context) -> SceneMesh | None:
        """Returns the shared mesh of a shell, or None if the shell is faulty or was only announced.

        A shell whose own colours have gaps gets a mesh for each segment colour that fills them.
        """
        if geometry.decode is None:
            self._losses.add(HsfLoss.HSF_ANNOUNCED_SHELLS, context.name)
            return None
        if geometry.level:
            self._losses.add(HsfLoss.HSF_COARSE_LEVEL, context.name)
        # Copies of a shell share its decoding function, so that function identifies the mesh.
        key = geometry.decode
        key_with_color = (key, context.color)
        if key not in self._meshes and key_with_color not in self._meshes and key not in self.shell_faults:
            try:
                shell = geometry.decode()
                mesh = shell_to_mesh(context.name, shell, context.color, self._options, self._losses)
                self._meshes[key_with_color if shell.attributes.has_color_gaps else key] = SceneMesh(mesh, [])
            except FormatError as error:
                self.shell_faults[key] = f"{geometry.location} {error}"
            except MeshError as error:
                self.shell_faults[key] = f"{geometry.location} is not a usable mesh: {error}"
        return self._meshes.get(key) or self._meshes.get(key_with_color)

    def _assign_material(self, node: Node, content: SceneMesh, material: Material | None) -> None:
        """Links the first material of a mesh to the mesh, and any different material to the object."""
        if material and not content.materials:
            # Earlier objects show this mesh with no colour, and must not inherit this one.
            for earlier_node in self._mesh_users[content]:
                earlier_node.object_materials = {0: None}
            content.materials.append(material)
        elif content.materials and content.materials[0] is not material:
            node.object_materials = {0: material}
        self._mesh_users[content].append(node)

    def _material(self, color: Color | None) -> Material | None:
        """Returns the shared material for a face colour, which is named after the colour's hex code."""
        if color is None:
            return None
        if color not in self._materials:
            name = f"#{bytes(color).hex().upper()}"
            linear = bytes_to_linear(np.array([[*color, 255]], np.uint8))[0]
            self._materials[color] = Material(name, Channel(tuple(linear.tolist())), uses_alpha=False)
        return self._materials[color]


def _is_identity(matrix: Array) -> bool:
    return np.array_equal(matrix, np.eye(4))
