"""Reads an HSF file as a scene: an object for each segment, shell and camera, and for a segment's lines."""

from collections import defaultdict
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
    """Parents come before their children.

    A fault becomes a loss if some shape is left. If none is, it raises FormatError, naming the opcode.
    """
    reading, reader = read_stream(path.read_bytes()), _SceneReader(options, losses)
    nodes = reader.read(reading.tree.root, path.stem)
    faults = [*reader.faults.values(), *filter(None, [reading.fault])]
    if not any(node.content for node in nodes) and (faults or reading.passed_over):
        raise FormatError([*reading.passed_over.values(), *faults][0])
    for kind, subjects in (
        (HsfLoss.HSF_INCOMPLETE, filter(None, [reading.fault])),
        (HsfLoss.HSF_FAULTY_SHELLS, reader.faults.values()),
        (HsfLoss.HSF_PASSED_OVER, reading.passed_over.values()),
        (HsfLoss.HSF_SKIPPED, reading.tree.skipped),
        (HsfLoss.HSF_OUTSIDE_BOX, () if reading.tree.box is None else outside_box(nodes, reading.tree.box)),
    ):
        for subject in subjects:
            losses.add(kind, subject)
    return nodes + reading.tree.cameras


class _Visit(NamedTuple):
    segment: Segment
    parent: Node | None = None
    color: Color | None = None
    hidden: int = 0
    depth: int = 0
    is_own: bool = False  # or included


class _SceneReader:
    def __init__(self, options: MeshOptions, losses: Losses) -> None:
        self.faults: dict[object, str] = {}  # of each shell that could not be decoded
        self._options = options
        self._losses = losses
        self._nodes: list[Node] = []
        self._with_faces: list[Node] = []
        self._meshes: dict[object, SceneMesh] = {}
        self._holders: defaultdict[SceneMesh, list[Node]] = defaultdict(list)
        self._materials: dict[Color | None, Material | None] = {None: None}
        self._painted = Material("Vertex Colors", Channel((1, 1, 1, 1), color=COLOR), uses_alpha=False)

    def read(self, root: Segment, file_name: str) -> list[Node]:
        pending = [_Visit(root)]
        for segment, parent, inherited, hidden, depth, is_own in pending:  # It grows as it is walked.
            if depth > MAX_NODE_DEPTH:
                raise FormatError(
                    f"its segments include themselves, or are over {MAX_NODE_DEPTH} levels deep"
                )
            if len(pending) + len(self._nodes) > MAX_INCLUDED_NODES:
                raise Refused(f"its segments and includes make over {MAX_INCLUDED_NODES} objects")
            # The file itself and an included segment need no object of their own, unless they move something.
            is_bare = np.array_equal(segment.matrix, np.eye(4)) and not is_own
            node = parent if is_bare else self._add(segment.name or "Segment", parent, segment.matrix)
            name, color = node.name if node else file_name, segment.color or inherited
            hidden = hidden & ~segment.shown | segment.hidden
            for geometry in segment.shells:
                self._show_shell(geometry, node, name, color, hidden)
            self._show_lines(segment, node, name, hidden)
            pending += [
                _Visit(child, node, color, hidden, depth + 1, child.parent is segment)
                for child in segment.children
            ]
        # Programs save a part as hidden because it was so in their scene. Whoever imports it wants to see it.
        if self._with_faces and all(node.state.hidden for node in self._with_faces):
            self._losses.add(HsfLoss.HSF_SKIPPED, "visibility, which hides every face")
            for node in self._with_faces:
                node.state.hidden = frozenset()
        return self._nodes

    def _add(self, name: str, parent: Node | None, matrix: Array) -> Node:
        self._nodes.append(Node(name, parent, matrix))
        return self._nodes[-1]

    def _hold(self, content: SceneMesh, node: Node | None, name: str, matrix: Array, hidden: int) -> Node:
        """The segment's own object holds its first shape."""
        is_moved = not np.array_equal(matrix, np.eye(4))
        holder = node if node and node.content is None and not is_moved else self._add(name, node, matrix)
        holder.content, holder.state.hidden = content, _HIDDEN if hidden else frozenset()
        return holder

    def _show_lines(self, segment: Segment, node: Node | None, name: str, hidden: int) -> None:
        def show(key: object, parts: list[Lines], matrix: Array) -> None:
            own_name = f"{name} {'markers' if parts[0].kind == MARKERS else 'lines'}"
            if key not in self._meshes:
                self._meshes[key] = SceneMesh(lines_to_mesh(own_name, parts), [])
                try:
                    check_mesh(self._meshes[key].mesh)
                except MeshError as error:
                    raise FormatError(f"the lines of '{name}' are not usable: {error}") from None
            self._hold(self._meshes[key], node, own_name, matrix, hidden & parts[0].kind)

        for kind in (LINES, MARKERS):
            if parts := [each for each in segment.lines if each.kind == kind]:
                show((segment, kind), parts, np.eye(4))
        for lines, matrix in segment.copies_of_lines:
            show(lines, [lines], matrix)

    def _mesh(self, geometry: Geometry, name: str, color: Color | None) -> SceneMesh | None:
        """A shell whose own colours have gaps gets a mesh for each colour that fills them."""
        assert geometry.decode
        key, tinted_key = geometry.decode, (geometry.decode, color)
        if key not in self._meshes and tinted_key not in self._meshes and key not in self.faults:
            try:
                shell = geometry.decode()
                mesh = shell_to_mesh(name, shell, color, self._options, self._losses)
                self._meshes[tinted_key if shell.attributes.has_color_gaps else key] = SceneMesh(mesh, [])
            except FormatError as error:
                self.faults[key] = f"{geometry.place} {error}"
            except MeshError as error:
                self.faults[key] = f"{geometry.place} is not a usable mesh: {error}"
        return self._meshes.get(key) or self._meshes.get(tinted_key)

    def _show_shell(
        self, geometry: Geometry, node: Node | None, name: str, color: Color | None, hidden: int
    ) -> None:
        if geometry.decode is None:
            self._losses.add(HsfLoss.HSF_ANNOUNCED_SHELLS, name)
            return
        if geometry.level:
            self._losses.add(HsfLoss.HSF_COARSE_LEVEL, name)
        if not (content := self._mesh(geometry, name, color)):
            return
        holder = self._hold(content, node, name, geometry.matrix, hidden & FACES)
        self._with_faces.append(holder)
        material = self._painted if content.mesh.colors else self._material(color)
        if material and not content.materials:
            # An earlier object that shows this mesh with no colour keeps none.
            for other in self._holders[content]:
                other.object_materials = {0: None}
            content.materials.append(material)
        elif content.materials and content.materials[0] is not material:
            holder.object_materials = {0: material}
        self._holders[content].append(holder)

    def _material(self, color: Color | None) -> Material | None:
        if color and color not in self._materials:
            linear = bytes_to_linear(np.array([[*color, 255]], np.uint8))[0]
            self._materials[color] = Material(
                f"#{bytes(color).hex().upper()}", Channel(tuple(linear.tolist())), uses_alpha=False
            )
        return self._materials[color]
