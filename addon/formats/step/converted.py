"""The nodes and parts in what cascadio writes. That is a small, fixed subset of binary glTF."""

import json
import struct
from typing import Any, NamedTuple

import numpy as np

from ...cad.geometry.frame import Similarity
from ...cad.geometry.surfaces import AnySurface
from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ..common.brep_surfaces import read_islands

_TYPES = {5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES = 4


class Part(NamedTuple):
    points: Array
    normals: Array
    triangles: Array
    faces: Array
    slots: Array  # of each triangle
    surfaces: list[AnySurface]
    materials: list[int | None]  # of each slot


class Converted:
    def __init__(self, data: bytes) -> None:
        (size,) = struct.unpack_from("<I", data, 12)
        self.root: dict[str, Any] = json.loads(data[20 : 20 + size].decode("utf-8", "replace"))
        self._binary = memoryview(data)[28 + size :]

    def has_curves(self, mesh: dict[str, Any]) -> bool:
        return any(each["mode"] != _TRIANGLES for each in mesh["primitives"])

    def part(self, mesh: dict[str, Any], space: Similarity) -> Part | None:
        """None if it has no faces."""
        primitives = [each for each in mesh["primitives"] if each["mode"] == _TRIANGLES]
        columns, surfaces, count = [], list[AnySurface](), 0
        for slot, primitive in enumerate(primitives):
            points, normals = (self._array(primitive["attributes"][key]) for key in ("POSITION", "NORMAL"))
            triangles = self._array(primitive["indices"]).reshape(-1, 3).astype(np.int64)
            extension = primitive.get("extensions", {}).get("TM_brep_faces", {})
            tags = self._array(extension["faceIndices"]) if extension else np.empty(0)
            faces, own = read_islands(triangles, tags, JsonNode(extension.get("faces"), "faces"))
            placed = space.points(points).astype(np.float32), space.directions(normals)
            columns.append((*placed, triangles + count, faces + len(surfaces), np.full(len(faces), slot)))
            surfaces += [each.moved(space) for each in own]
            count += len(points)
        if not count:
            return None
        points, normals, triangles, faces, slots = map(np.concatenate, zip(*columns, strict=True))
        return Part(
            points, normals, triangles, faces, slots, surfaces, [p.get("material") for p in primitives]
        )

    def _array(self, index: int) -> Array:
        accessor = self.root["accessors"][index]
        start = self.root["bufferViews"][accessor["bufferView"]].get("byteOffset", 0)
        start += accessor.get("byteOffset", 0)
        width = 3 if accessor["type"] == "VEC3" else 1
        values = np.frombuffer(
            self._binary, _TYPES[accessor["componentType"]], accessor["count"] * width, start
        )
        return values.reshape(-1, width)
