"""Reads the vertices, lines and triangles that a glTF mesh's primitives draw, joined into one set."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...mesh.arrays import Array, Indices, take_rows
from ...storage.json_tree import JsonNode
from ...storage.packing import check_range
from .polygon_loops import draws_loops, read_loop_triangles
from .storage import Document

# The values of a primitive's `mode`.
POINTS = 0
LINES = 1
TRIANGLES = 4
CORNERS_OF_MODE = {POINTS: 1, LINES: 2, TRIANGLES: 3}


def uses_draco(primitive: JsonNode) -> bool:
    """Tells whether a primitive uses Draco, which the stock importer decodes only after our readers run."""
    return bool(primitive["extensions"]["KHR_draco_mesh_compression"])


def read_indices(primitive: JsonNode, document: Document, vertex_count: int) -> Array:
    """Returns the checked indices of a primitive. One that has none draws its vertices in order."""
    reference = primitive["indices"]
    indices = document.accessor(reference) if reference else np.arange(vertex_count)[:, None]
    if indices.dtype.kind not in "iu" or indices.shape[1] != 1:
        raise reference.error("must be an accessor of single integers")
    check_range(reference, indices, vertex_count)
    mode = primitive["mode"].index(default=TRIANGLES)
    spare_count = len(indices) % CORNERS_OF_MODE.get(mode, 1)
    # The stock importer gets over spare indices only after a whole triangle. Without one, it can crash.
    if spare_count and not (mode == TRIANGLES and len(indices) > spare_count):
        raise primitive.refusal(f"must draw whole lines or triangles, but has {len(indices)} vertices")
    return indices[: len(indices) - spare_count, 0]


@dataclass(eq=False)
class Primitive:
    """One glTF primitive, as a part of `Primitives`."""

    node: JsonNode
    mode: int
    # The rows of its attribute accessors that it draws, in ascending order.
    used: Array
    # Its index buffer, renumbered to point at the joined vertices.
    indices: Array
    # If the file draws its polygons as loops, this has the triangles, and each polygon's start in `indices`.
    polygon_offsets: Indices | None = None

    @property
    def triangles(self) -> Array:
        """Returns the indices in rows of three. Points and lines have no rows."""
        indices = self.indices if self.mode == TRIANGLES else self.indices[:0]
        return indices.reshape(-1, 3)


@dataclass(eq=False)
class Primitives:
    """The primitives of one glTF mesh, which are called its parts.

    The vertices that each part draws are numbered end to end. These are the "joined glTF vertices".
    """

    document: Document
    parts: list[Primitive] = field(default_factory=list)
    vertex_count: int = 0

    @classmethod
    def read(cls, mesh: JsonNode, document: Document) -> "Primitives":
        joined = cls(document)
        for node in mesh["primitives"]:
            joined.add(node)
        if not joined.parts:
            raise mesh["primitives"].error("must not be empty")
        return joined

    def add(self, node: JsonNode) -> None:
        """Appends a primitive, without the vertices that it does not draw."""
        if not node["attributes"]["POSITION"]:
            # glTF says that a primitive without positions is skipped.
            nothing = np.empty(0, np.int32)
            self.parts.append(Primitive(node, TRIANGLES, nothing, nothing))
            return
        mode = node["mode"].index(default=TRIANGLES)
        count = len(self.document.accessor(node["attributes"]["POSITION"]))
        polygon_offsets = None
        if draws_loops(node):
            mode = TRIANGLES
            indices, polygon_offsets = read_loop_triangles(node, self.document)
        elif mode in CORNERS_OF_MODE:
            indices = read_indices(node, self.document, count)
        else:
            raise node["mode"].error("is a strip, loop or fan mode, which holds no polygons")
        is_used = np.zeros(count, bool)
        is_used[indices] = True
        used = np.flatnonzero(is_used)
        indices = take_rows(np.cumsum(is_used, dtype=np.int32) - 1, indices)
        self.parts.append(Primitive(node, mode, used, indices + self.vertex_count, polygon_offsets))
        self.vertex_count += len(used)

    @property
    def vertex_parts(self) -> Array:
        """Returns the index of the primitive that each joined vertex belongs to."""
        return np.arange(len(self.parts), dtype=np.int32).repeat([len(part.used) for part in self.parts])

    @property
    def attribute_keys(self) -> list[str]:
        """Returns the key of each attribute that any primitive has, in order of first use."""
        attributes = [part.node["attributes"] for part in self.parts if part.node["attributes"]["POSITION"]]
        return list(dict.fromkeys(key for members in attributes for key in members.members()))

    def set_numbers(self, semantic: str) -> list[int]:
        """Returns each n for which a primitive has the attribute `<semantic>_<n>`, in ascending order."""
        matches = (re.fullmatch(rf"{semantic}_(0|[1-9][0-9]?)", key) for key in self.attribute_keys)
        return sorted(int(match[1]) for match in matches if match)

    @property
    def target_count(self) -> int:
        return max((len(list(part.node["targets"])) for part in self.parts), default=0)

    def attribute(self, key: str, width: int | None = None, fill: float = 0) -> Array:
        """Returns an attribute's value at each joined vertex, with `fill` for absent rows and components."""
        return self._join([part.node["attributes"][key] for part in self.parts], width, fill)

    def target_positions(self, target: int) -> list[JsonNode]:
        """Returns each primitive's reference to the offsets of a morph target, which may be missing."""
        accessors = []
        for part in self.parts:
            targets = list(part.node["targets"])
            accessors.append(targets[target]["POSITION"] if target < len(targets) else JsonNode(None, ""))
        return accessors

    def target_offsets(self, target: int) -> Array:
        """Returns how far a morph target moves each joined vertex."""
        return self._join(self.target_positions(target), width=3, fill=0)

    def _join(self, accessors: list[JsonNode], width: int | None, fill: float) -> Array:
        """Concatenates the used rows of one accessor for each part. `width` defaults to the widest."""
        arrays = [self.document.accessor(node) if node else None for node in accessors]
        present = [array for array in arrays if array is not None]
        width = width or max(array.shape[1] for array in present)
        joined = np.full((self.vertex_count, width), fill, np.result_type(np.uint8, *present))
        start = 0
        for part, node, array in zip(self.parts, accessors, arrays, strict=True):
            if array is not None and len(part.used):
                if array.shape[1] > width or len(array) <= part.used[-1]:
                    raise node.error("has too few elements or too many components")
                joined[start : start + len(part.used), : array.shape[1]] = take_rows(array, part.used)
            start += len(part.used)
        return joined
