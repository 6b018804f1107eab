"""Reads an HSF file as a scene: an object for each segment and shell that is shown."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ...cad.trimming import Triangulate
from ...mesh import MeshError
from ...mesh.arrays import Array
from ...mesh.color import bytes_to_linear
from ...scene.losses import Losses
from ...scene.materials import Channel, Material
from ...scene.model import Node, SceneMesh
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_INCLUDED_NODES, MAX_NODE_DEPTH
from .losses import HsfLoss
from .segments import Color, Geometry, Segment
from .shell_mesh import shell_to_mesh
from .stream_reader import read_segments


def read_scene(path: Path, triangulate: Triangulate, losses: Losses) -> list[Node]:
    """Parents come before their children. Raises FormatError, naming the opcode and its offset."""
    return _SceneReader(triangulate, losses).read(read_segments(path.read_bytes(), losses), path.stem)


class _SceneReader:
    def __init__(self, triangulate: Triangulate, losses: Losses) -> None:
        self._triangulate = triangulate
        self._losses = losses
        self._nodes: list[Node] = []
        self._meshes: dict[object, SceneMesh] = {}
        self._holders: defaultdict[SceneMesh, list[Node]] = defaultdict(list)
        self._materials: dict[Color | None, Material | None] = {None: None}

    def read(self, root: Segment, file_name: str) -> list[Node]:
        pending: list[tuple[Segment, Node | None, Color | None, int, bool]] = [(root, None, None, 0, False)]
        for segment, parent, inherited, depth, is_own in pending:  # It grows as it is walked.
            if depth > MAX_NODE_DEPTH:
                raise FormatError(
                    f"its segments include themselves, or are over {MAX_NODE_DEPTH} levels deep"
                )
            if len(pending) + len(self._nodes) > MAX_INCLUDED_NODES:
                raise FormatError(f"its segments and includes make over {MAX_INCLUDED_NODES} objects")
            # The file itself and an included segment need no object of their own, unless they move something.
            is_bare = np.array_equal(segment.matrix, np.eye(4)) and not is_own
            node = parent if is_bare else self._add(segment.name or "Segment", parent, segment.matrix)
            color = segment.color or inherited
            for geometry in segment.shells:
                self._show(geometry, node, node.name if node else file_name, color)
            pending += [
                (child, node, color, depth + 1, child.parent is segment) for child in segment.children
            ]
        return self._nodes

    def _add(self, name: str, parent: Node | None, matrix: Array) -> Node:
        self._nodes.append(Node(name, parent, matrix))
        return self._nodes[-1]

    def _show(self, geometry: Geometry, node: Node | None, name: str, color: Color | None) -> None:
        if geometry.decode is None:
            self._losses.add(HsfLoss.HSF_ANNOUNCED_SHELLS, name)
            return
        if geometry.level:
            self._losses.add(HsfLoss.HSF_COARSE_LEVEL, name)
        material = self._material(color)
        if geometry.decode not in self._meshes:
            try:
                mesh = shell_to_mesh(name, geometry.decode(), self._triangulate, self._losses)
            except FormatError as error:
                raise FormatError(f"{geometry.place} {error}") from None
            except MeshError as error:
                raise FormatError(f"{geometry.place} is not a usable mesh: {error}") from None
            self._meshes[geometry.decode] = SceneMesh(mesh, [])
        content = self._meshes[geometry.decode]
        is_moved = not np.array_equal(geometry.matrix, np.eye(4))
        holder = (
            node if node and node.content is None and not is_moved else self._add(name, node, geometry.matrix)
        )
        holder.content = content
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
