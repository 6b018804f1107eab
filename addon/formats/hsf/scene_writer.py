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
from ...mesh.arrays import Array, Ragged, members_by_key, offsets_from_sizes, owners, ranges, row_ids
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

# The first version with normals in EdgeBreaker, and one that the published page covers.
_HEADER = b";; HSF V7.00 \n"
_FILE_INFO = bytes([Opcode.File_Info]) + bytes(4)
_LIBRARY = "?Include Library/polykeep"
# HOOPS reads these in a name as a path, a list or a wildcard.
_RESERVED = re.compile(r"""[/\\*?^,;()'"`\x00-\x1f]|^\.+$""")
_MAX_NAME_BYTES = 240


@dataclass(frozen=True)
class WriteOptions:
    edgebreaker: bool = True
    # For each coordinate of an EdgeBreaker point; None keeps the points as they are.
    bits: int | None = 16
    normals: bool = False


def write_scene(
    path: Path,
    nodes: list[Node],
    options: WriteOptions,
    losses: Losses,
    on_node: Callable[[], None] = lambda: None,
) -> None:
    """`nodes` has parents before their children, and meshes that have passed the checker."""
    body = _SceneWriter(nodes, options, losses).write(on_node)
    packed = zlib.compress(body + bytes([Opcode.Stop_Compression]))
    # It stays plain where it would shrink so far that our own reader refuses it.
    if len(body) < max_inflated_bytes(len(packed)):
        body = bytes([Opcode.Start_Compression]) + packed
    path.write_bytes(_HEADER + _FILE_INFO + body + bytes([Opcode.Termination]))


def _named(opcode: Opcode, name: str) -> bytes:
    return bytes([opcode, len(name.encode())]) + name.encode()


class _SceneWriter:
    def __init__(self, nodes: list[Node], options: WriteOptions, losses: Losses) -> None:
        self._nodes = nodes
        self._options = options
        self._losses = losses
        self._uses = Counter(node.content for node in nodes)
        self._library = bytearray()
        self._numbers = count(1)
        # For each mesh and each slot that has faces: a shell, or the include of one.
        self._parts: dict[SceneMesh, dict[int, bytes]] = {}
        self._names: set[tuple[Node | None, str]] = set()

    def write(self, on_node: Callable[[], None]) -> bytes:
        children: dict[Node | None, list[Node]] = {}
        for node in self._nodes:
            children.setdefault(node.parent, []).append(node)
        parts, open_segments = [], [iter(children.get(None, ()))]
        while open_segments:
            if len(open_segments) > MAX_NODE_DEPTH - 2:
                raise FormatError(f"its objects are about {MAX_NODE_DEPTH} levels deep, too many to import")
            if child := next(open_segments[-1], None):
                on_node()
                parts.append(self._open(child, has_children=child in children))
                open_segments.append(iter(children.get(child, ())))
            else:
                open_segments.pop()
                parts.append(bytes([Opcode.Close_Segment] * bool(open_segments)))
        return bytes(self._library) + b"".join(parts)

    def _segment(self, parent: Node | None, name: str) -> bytes:
        """Opening a name twice, in any case, would give the same segment."""
        legal = stem = shortened(_RESERVED.sub("_", name), _MAX_NAME_BYTES)
        while (parent, legal.lower()) in self._names:
            legal = f"{stem}_{next(self._numbers)}"
        self._names.add((parent, legal.lower()))
        # The reader counts a segment, its include and its object.
        if 3 * len(self._names) >= MAX_INCLUDED_NODES:
            raise FormatError(f"it has over {MAX_INCLUDED_NODES // 3} objects, too many to import")
        if legal != name:
            self._losses.add(HsfLoss.HSF_NAMES, name)
        return _named(Opcode.Open_Segment, legal)

    def _open(self, node: Node, has_children: bool) -> bytes:
        data = self._segment(node.parent, node.name)
        if not np.array_equal(node.matrix, np.eye(4)):
            data += bytes([Opcode.Modelling_Matrix]) + node.matrix[:3].T.astype("<f4").tobytes()
        if not isinstance(node.content, SceneMesh):
            return data
        parts, own = self._shells(node.content), node.content.materials
        materials = [node.object_materials.get(slot, material) for slot, material in enumerate(own)] or [None]
        for slot, shell in parts.items():
            material = materials[min(slot, len(materials) - 1)]
            # A colour reaches all below its segment.
            if len(parts) > 1 or (material and has_children):
                name = f"{node.name} {material.name if material else slot}"
                data += (
                    self._segment(node, name) + self._color(material) + shell + bytes([Opcode.Close_Segment])
                )
            else:
                data += self._color(material) + shell
        return data

    def _color(self, material: Material | None) -> bytes:
        if material is None:
            return b""
        color = linear_to_bytes(np.array([[*material.base_color.factor[:3], 1]], np.float32))
        return bytes([Opcode.Color_RGB, FACES, *color[0, :3]])

    def _shells(self, content: SceneMesh) -> dict[int, bytes]:
        if content not in self._parts:
            self._note_losses(content.mesh)
            self._parts[content] = {}
            for slot, faces in members_by_key(content.mesh.face_slots).items():
                shell = bytes([Opcode.Shell]) + self._shell(content, faces)
                if self._uses[content] > 1:
                    path = f"{_LIBRARY}/{next(self._numbers)}"
                    self._library += _named(Opcode.Open_Segment, path) + shell + bytes([Opcode.Close_Segment])
                    shell = _named(Opcode.Include_Segment, path)
                self._parts[content][slot] = shell
        return self._parts[content]

    def _shell(self, content: SceneMesh, faces: Array) -> bytes:
        mesh, options = content.mesh, self._options
        corners = ranges(mesh.face_offsets[faces], mesh.face_sizes[faces])
        keys = mesh.corner_vertices[corners]
        if options.normals:  # A point has one normal.
            keys = row_ids(np.column_stack([keys, content.corner_normals[corners].view(np.int32)]))
        _, firsts, points = np.unique(keys, return_index=True, return_inverse=True)
        positions = mesh.positions[mesh.corner_vertices[corners[firsts]]]
        normals = np.nan_to_num(content.corner_normals[corners[firsts]]) if options.normals else None
        if not options.edgebreaker:
            return write_plain(positions, Ragged(offsets_from_sizes(mesh.face_sizes[faces]), points), normals)
        corner_points = np.empty(len(mesh.corner_vertices), np.int64)
        corner_points[corners] = points
        triangles = content.triangles[np.isin(owners(mesh.face_offsets)[content.triangles[:, 0]], faces)]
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
