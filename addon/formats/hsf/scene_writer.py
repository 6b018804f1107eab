"""Writes a scene as an HSF file."""

import re
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from ...mesh import Mesh
from ...mesh.arrays import Array, Ragged, list_indices, members_by_key, offsets_from_sizes, ranges, row_ids
from ...mesh.color import linear_to_bytes
from ...scene.losses import Losses
from ...scene.materials import Material
from ...scene.model import Node, SceneMesh
from ...storage.json_tree import FormatError
from ...storage.limits import MAX_INCLUDED_NODES, MAX_NODE_DEPTH, max_inflated_bytes
from ...storage.names import shortened
from .losses import HsfLoss
from .opcodes import FACES, Opcode
from .shells import write_compressed, write_plain

# Version 7.00 is the first with normals in EdgeBreaker, and the published specification covers it.
_HEADER = b";; HSF V7.00 \n"
_FILE_INFO = bytes([Opcode.File_Info]) + bytes(4)
_CLOSE_SEGMENT = bytes([Opcode.Close_Segment])
_LIBRARY_PATH = "?Include Library/polykeep"
# HOOPS reads these characters in a name as a path, a list or a wildcard.
_RESERVED = re.compile(r"""[/\\*?^,;()'"`\x00-\x1f]|^\.+$""")
_MAX_NAME_BYTES = 240
# Towards its limit, the reader counts a segment, its include and its object.
_READER_NODES_PER_SEGMENT = 3


@dataclass(frozen=True)
class WriteOptions:
    """The settings of an HSF export."""

    edgebreaker: bool = True
    # EdgeBreaker rounds each coordinate to this many bits. With None, the points stay as they are.
    bits: int | None = 16
    normals: bool = False


def write_scene(
    path: Path,
    nodes: list[Node],
    options: WriteOptions,
    losses: Losses,
    on_node: Callable[[], None] = lambda: None,
) -> None:
    """Writes the nodes to an HSF file, and calls `on_node` for each of them.

    Parents must come before their children, and all meshes must have passed `check_mesh`.
    """
    body = _SceneWriter(nodes, options, losses).write(on_node)
    compressed = zlib.compress(body + bytes([Opcode.Stop_Compression]))
    # The body stays uncompressed if it would shrink so far that Polykeep's reader would refuse it.
    if len(body) < max_inflated_bytes(len(compressed)):
        body = bytes([Opcode.Start_Compression]) + compressed
    path.write_bytes(_HEADER + _FILE_INFO + body + bytes([Opcode.Termination]))


def _opcode_with_name(opcode: Opcode, name: str) -> bytes:
    encoded = name.encode()
    return bytes([opcode, len(encoded)]) + encoded


def _face_color(material: Material | None) -> bytes:
    """Returns the opcode that gives faces a material's base colour, or no bytes if there is no material."""
    if material is None:
        return b""
    color = linear_to_bytes(np.array([[*material.base_color.factor[:3], 1]], np.float32))
    return bytes([Opcode.Color_RGB, FACES, *color[0, :3]])


class _SceneWriter:
    """Encodes nodes as nested segments. Meshes with several users go into a library and are included."""

    def __init__(self, nodes: list[Node], options: WriteOptions, losses: Losses) -> None:
        self._nodes = nodes
        self._options = options
        self._losses = losses
        self._user_counts = Counter(node.content for node in nodes)
        self._library = bytearray()
        self._unique_numbers = count(1)
        self._shells_by_mesh: dict[SceneMesh, dict[int, bytes]] = {}
        # Each entry is a parent and the lower-case name of a segment below it.
        self._used_names: set[tuple[Node | None, str]] = set()

    def write(self, on_node: Callable[[], None]) -> bytes:
        """Returns the opcodes of the library, followed by those of the nodes in depth-first order."""
        children: dict[Node | None, list[Node]] = {}
        for node in self._nodes:
            children.setdefault(node.parent, []).append(node)
        parts = []
        # For the root and each open segment, an iterator gives the children that are still to be written.
        stack = [iter(children.get(None, ()))]
        while stack:
            if len(stack) > MAX_NODE_DEPTH - 2:
                raise FormatError(f"its objects are about {MAX_NODE_DEPTH} levels deep, too many to import")
            if child := next(stack[-1], None):
                on_node()
                parts.append(self._open_node(child, has_children=child in children))
                stack.append(iter(children.get(child, ())))
            else:
                stack.pop()
                if stack:
                    parts.append(_CLOSE_SEGMENT)
        return bytes(self._library) + b"".join(parts)

    def _open_segment(self, parent: Node | None, name: str) -> bytes:
        """Returns the opcode that opens a new segment, under a name that is legal and unique.

        Opening a name twice, in upper or lower case, would give the same segment again.
        """
        stem = shortened(_RESERVED.sub("_", name), _MAX_NAME_BYTES)
        unique_name = stem
        while (parent, unique_name.lower()) in self._used_names:
            unique_name = f"{stem}_{next(self._unique_numbers)}"
        self._used_names.add((parent, unique_name.lower()))
        if _READER_NODES_PER_SEGMENT * len(self._used_names) >= MAX_INCLUDED_NODES:
            limit = MAX_INCLUDED_NODES // _READER_NODES_PER_SEGMENT
            raise FormatError(f"it has over {limit} objects, too many to import")
        if unique_name != name:
            self._losses.add(HsfLoss.HSF_NAMES, name)
        return _opcode_with_name(Opcode.Open_Segment, unique_name)

    def _open_node(self, node: Node, has_children: bool) -> bytes:
        """Returns the opcodes that open a node's segment and give it its matrix, colours and shells."""
        data = self._open_segment(node.parent, node.name)
        if not np.array_equal(node.matrix, np.eye(4)):
            data += bytes([Opcode.Modelling_Matrix]) + node.matrix[:3].T.astype("<f4").tobytes()
        if not isinstance(node.content, SceneMesh):
            return data
        shells = self._shells_by_slot(node.content)
        materials = [
            node.object_materials.get(slot, material) for slot, material in enumerate(node.content.materials)
        ]
        for slot, shell in shells.items():
            # Blender draws a face whose slot does not exist with the last slot.
            material = materials[min(slot, len(materials) - 1)] if materials else None
            # A colour applies to all that is in and below its segment, so a shell may need a subsegment.
            if len(shells) > 1 or (material and has_children):
                name = f"{node.name} {material.name if material else slot}"
                data += self._open_segment(node, name) + _face_color(material) + shell + _CLOSE_SEGMENT
            else:
                data += _face_color(material) + shell
        return data

    def _shells_by_slot(self, content: SceneMesh) -> dict[int, bytes]:
        """Returns an opcode for each material slot that has faces: a shell, or the include of a shell."""
        if content not in self._shells_by_mesh:
            self._note_losses(content.mesh)
            shells = {}
            for slot, faces in members_by_key(content.mesh.face_slots).items():
                shell = bytes([Opcode.Shell]) + self._shell_operands(content, faces)
                shells[slot] = self._add_to_library(shell) if self._user_counts[content] > 1 else shell
            self._shells_by_mesh[content] = shells
        return self._shells_by_mesh[content]

    def _add_to_library(self, shell: bytes) -> bytes:
        """Stores a shell in a segment of the library, and returns the opcode that includes that segment."""
        path = f"{_LIBRARY_PATH}/{next(self._unique_numbers)}"
        self._library += _opcode_with_name(Opcode.Open_Segment, path) + shell + _CLOSE_SEGMENT
        return _opcode_with_name(Opcode.Include_Segment, path)

    def _shell_operands(self, content: SceneMesh, faces: Array) -> bytes:
        """Encodes the given faces of a mesh as one shell."""
        mesh = content.mesh
        options = self._options
        corners = ranges(mesh.face_offsets[faces], mesh.face_sizes[faces])
        point_keys = mesh.corner_vertices[corners]
        if options.normals:
            # An HSF point has one normal, so a vertex becomes a point for each normal that it has.
            point_keys = row_ids(
                np.column_stack([point_keys, content.corner_normals[corners].view(np.int32)])
            )
        _, first_uses, point_indices = np.unique(point_keys, return_index=True, return_inverse=True)
        point_corners = corners[first_uses]
        positions = mesh.positions[mesh.corner_vertices[point_corners]]
        normals = np.nan_to_num(content.corner_normals[point_corners]) if options.normals else None
        if not options.edgebreaker:
            polygons = Ragged(offsets_from_sizes(mesh.face_sizes[faces]), point_indices)
            return write_plain(positions, polygons, normals)
        corner_points = np.empty(len(mesh.corner_vertices), np.int64)
        corner_points[corners] = point_indices
        triangle_faces = list_indices(mesh.face_offsets)[content.triangles[:, 0]]
        triangles = content.triangles[np.isin(triangle_faces, faces)]
        return write_compressed(positions, corner_points[triangles], normals, options.bits)

    def _note_losses(self, mesh: Mesh) -> None:
        options = self._options
        if options.edgebreaker:
            rounding = f"points are rounded to {options.bits} bits" if options.bits else ""
            self._losses.add(HsfLoss.HSF_EDGEBREAKER, mesh.name, rounding)
        if len(np.unique(mesh.face_slots)) > 1:
            self._losses.add(HsfLoss.HSF_SPLIT_BY_MATERIAL, mesh.name)
        if options.normals:
            self._losses.add(HsfLoss.HSF_SPLIT_BY_NORMAL, mesh.name)
