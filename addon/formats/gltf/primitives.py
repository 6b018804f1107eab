"""Reads the vertices, lines and triangles that a glTF mesh's primitives draw, joined into one set."""

from dataclasses import dataclass, field

import numpy as np

from ...mesh.arrays import Array, pick
from ...storage.json_tree import JsonNode
from ...storage.packing import check_range
from .storage import Document

POINTS, LINES, TRIANGLES = 0, 1, 4
CORNERS_OF_MODE = {POINTS: 1, LINES: 2, TRIANGLES: 3}


def is_compressed(primitive: JsonNode) -> bool:
    """Only the stock importer can decode Draco, and it does so after our readers have run."""
    return bool(primitive["extensions"]["KHR_draco_mesh_compression"])


def read_indices(primitive: JsonNode, document: Document, vertex_count: int) -> Array:
    reference = primitive["indices"]
    indices = document.accessor(reference) if reference else np.arange(vertex_count)[:, None]
    if indices.dtype.kind not in "iu" or indices.shape[1] != 1:
        raise reference.error("must be an accessor of single integers")
    check_range(reference, indices, vertex_count)
    # Part of a triangle can crash the stock importer.
    if len(indices) % CORNERS_OF_MODE.get(primitive["mode"].index(default=TRIANGLES), 1):
        raise primitive.refusal(f"must draw whole lines or triangles, but has {len(indices)} vertices")
    return indices.ravel()


@dataclass(eq=False)
class Primitive:
    node: JsonNode
    mode: int
    used: Array  # the entries of its accessors that it draws
    indices: Array  # into the joined vertices

    @property
    def triangles(self) -> Array:
        return (self.indices if self.mode == TRIANGLES else self.indices[:0]).reshape(-1, 3)


@dataclass(eq=False)
class Primitives:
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
        mode = node["mode"].index(default=TRIANGLES)
        if mode not in CORNERS_OF_MODE:
            raise node["mode"].error("is a strip, loop or fan mode, which holds no polygons")
        count = len(self.document.accessor(node["attributes"]["POSITION"]))
        indices = read_indices(node, self.document, count)
        is_used = np.zeros(count, bool)
        is_used[indices] = True
        used, indices = np.flatnonzero(is_used), pick(np.cumsum(is_used, dtype=np.int32) - 1, indices)
        self.parts.append(Primitive(node, mode, used, indices + self.vertex_count))
        self.vertex_count += len(used)

    @property
    def vertex_parts(self) -> Array:
        """The primitive of each joined vertex."""
        return np.arange(len(self.parts), dtype=np.int32).repeat([len(part.used) for part in self.parts])

    @property
    def attribute_keys(self) -> list[str]:
        return list(dict.fromkeys(key for part in self.parts for key in part.node["attributes"].members()))

    @property
    def target_count(self) -> int:
        return max((len(list(part.node["targets"])) for part in self.parts), default=0)

    def attribute(self, key: str, width: int | None = None, fill: float = 0) -> Array:
        """One row for each joined vertex. `fill` stands for absent rows and components."""
        return self._join([part.node["attributes"][key] for part in self.parts], width, fill)

    def target_offsets(self, target: int) -> Array:
        """How far a morph target moves each joined vertex."""
        targets = [list(part.node["targets"]) for part in self.parts]
        absent = JsonNode(None, "")
        return self._join(
            [each[target]["POSITION"] if target < len(each) else absent for each in targets], 3, 0
        )

    def _join(self, accessors: list[JsonNode], width: int | None, fill: float) -> Array:
        arrays = [self.document.accessor(node) if node else None for node in accessors]
        present = [array for array in arrays if array is not None]
        width = width or max(array.shape[1] for array in present)
        joined = np.full((self.vertex_count, width), fill, np.result_type(np.uint8, *present))
        start = 0
        for part, node, array in zip(self.parts, accessors, arrays, strict=True):
            if array is not None and len(part.used):
                if array.shape[1] > width or len(array) <= part.used[-1]:
                    raise node.error("has too few elements or too many components")
                joined[start : start + len(part.used), : array.shape[1]] = pick(array, part.used)
            start += len(part.used)
        return joined
