"""Reads the parts in cascadio's output, which is a small, fixed subset of binary glTF."""

import json
import struct
from typing import Any, NamedTuple

import numpy as np

from ...cad.geometry.frame import Similarity
from ...cad.geometry.surfaces import AnySurface
from ...cad.geometry.triangles import LooseTriangles
from ...mesh.arrays import Array
from ...storage.json_tree import JsonNode
from ..common.brep_surfaces import read_cascadio_faces

_GLB_HEADER_SIZE = 12
_CHUNK_HEADER_SIZE = 8
# These are glTF's component types for unsigned shorts, unsigned ints and floats.
_DTYPES = {5123: "<u2", 5125: "<u4", 5126: "<f4"}
_TRIANGLES_MODE = 4


class Part(NamedTuple):
    """The triangles of one CAD part, in Blender's space."""

    # A triangle's CAD face indexes `surfaces`, and its material is a slot, which indexes `materials`.
    triangles: LooseTriangles
    surfaces: list[AnySurface]
    # Each slot has the index of a glTF material, or None.
    materials: list[int | None]


class ConvertedFile:
    """The binary glTF that cascadio made of a STEP or IGES file. `root` is its JSON."""

    def __init__(self, data: bytes) -> None:
        (json_size,) = struct.unpack_from("<I", data, _GLB_HEADER_SIZE)
        json_start = _GLB_HEADER_SIZE + _CHUNK_HEADER_SIZE
        json_end = json_start + json_size
        self.root: dict[str, Any] = json.loads(data[json_start:json_end].decode("utf-8", "replace"))
        self._binary = memoryview(data)[json_end + _CHUNK_HEADER_SIZE :]

    def has_curves(self, mesh: dict[str, Any]) -> bool:
        """Returns whether a glTF mesh has lines or points, which are not imported."""
        return any(primitive["mode"] != _TRIANGLES_MODE for primitive in mesh["primitives"])

    def count_triangles(self, mesh: dict[str, Any]) -> int:
        accessors = self.root["accessors"]
        return sum(accessors[primitive["indices"]]["count"] // 3 for primitive in _triangle_primitives(mesh))

    def read_part(self, mesh: dict[str, Any], to_blender: Similarity) -> Part:
        """Joins the triangles of a glTF mesh, which must have some, with a slot for each primitive."""
        primitives = _triangle_primitives(mesh)
        points, normals, triangles, faces, slots = [], [], [], [], []
        surfaces: list[AnySurface] = []
        point_count = 0
        for slot, primitive in enumerate(primitives):
            positions = self._read_accessor(primitive["attributes"]["POSITION"])
            indices = self._read_accessor(primitive["indices"]).reshape(-1, 3).astype(np.int64)
            primitive_faces, primitive_surfaces = self._read_faces(primitive, indices)
            points.append(to_blender.points(positions).astype(np.float32))
            normals.append(to_blender.directions(self._read_accessor(primitive["attributes"]["NORMAL"])))
            triangles.append(indices + point_count)
            faces.append(primitive_faces + len(surfaces))
            slots.append(np.full(len(primitive_faces), slot))
            surfaces += [surface.moved(to_blender) for surface in primitive_surfaces]
            point_count += len(positions)
        joined = LooseTriangles(*map(np.concatenate, (points, normals, triangles, faces, slots)))
        return Part(joined, surfaces, [primitive.get("material") for primitive in primitives])

    def _read_faces(self, primitive: dict[str, Any], triangles: Array) -> tuple[Array, list[AnySurface]]:
        """Returns the CAD face of each of a primitive's triangles, and the surface of each face."""
        extension = primitive.get("extensions", {}).get("TM_brep_faces", {})
        tags = self._read_accessor(extension["faceIndices"]) if extension else np.empty(0)
        return read_cascadio_faces(triangles, tags, JsonNode(extension.get("faces"), "faces"))

    def _read_accessor(self, index: int) -> Array:
        accessor = self.root["accessors"][index]
        view = self.root["bufferViews"][accessor["bufferView"]]
        offset = view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
        width = 3 if accessor["type"] == "VEC3" else 1
        dtype = _DTYPES[accessor["componentType"]]
        return np.frombuffer(self._binary, dtype, accessor["count"] * width, offset).reshape(-1, width)


def _triangle_primitives(mesh: dict[str, Any]) -> list[dict[str, Any]]:
    return [primitive for primitive in mesh.get("primitives", ()) if primitive["mode"] == _TRIANGLES_MODE]
