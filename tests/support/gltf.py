"""Drives the glTF operators, and reads their files with nothing but json and numpy."""

import base64
import json
import struct
from urllib.parse import unquote

import bpy
import numpy as np

from .driver import Driver

EXTENSION = "EXT_bmesh_encoding"
EXTENSION_LAYOUTS = ("FULL", "COMPACT", "JSON")
WHOLE_LAYOUTS = (*EXTENSION_LAYOUTS, "SMALL")
ALL_LAYOUTS = (*WHOLE_LAYOUTS, "FANS")

_COMPONENTS = {5121: np.uint8, 5123: np.uint16, 5125: np.uint32, 5126: np.float32}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class GltfFile:
    def __init__(self, path):
        self.path = path
        data = path.read_bytes()
        if data[:4] == b"glTF":
            (length,) = struct.unpack_from("<I", data, 12)
            self.json, self.binary = json.loads(data[20 : 20 + length]), data[28 + length :]
            return
        self.json = json.loads(data)
        uri = self.json["buffers"][0]["uri"] if "buffers" in self.json else "data:,"
        embedded = uri.startswith("data:")
        self.binary = (
            base64.b64decode(uri.split(",")[1]) if embedded else (path.parent / unquote(uri)).read_bytes()
        )

    def save(self):
        """Write a .glb back after its JSON or bytes were edited."""
        text = json.dumps(self.json).encode()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text
        chunks += struct.pack("<I4s", len(self.binary), b"BIN\0") + self.binary
        self.path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks)

    def overwrite(self, view, values):
        start = self.json["bufferViews"][view]["byteOffset"]
        self.binary = self.binary[:start] + values.tobytes() + self.binary[start + values.nbytes :]

    def primitives(self, mesh=0):
        return self.json["meshes"][mesh]["primitives"]

    def extension(self, mesh=0):
        return self.primitives(mesh)[0]["extensions"][EXTENSION]

    def view(self, index, dtype=np.uint32):
        view = self.json["bufferViews"][index]
        start = view.get("byteOffset", 0)
        return np.frombuffer(self.binary[start : start + view["byteLength"]], dtype)

    def accessor(self, index):
        accessor = self.json["accessors"][index]
        dtype, width = _COMPONENTS[accessor["componentType"]], _WIDTHS[accessor["type"]]
        if "bufferView" in accessor:
            return self.view(accessor["bufferView"], dtype).reshape(-1, width)
        values = np.zeros((accessor["count"], width), dtype)
        if sparse := accessor.get("sparse"):
            rows = self.view(sparse["indices"]["bufferView"], _COMPONENTS[sparse["indices"]["componentType"]])
            values[rows] = self.view(sparse["values"]["bufferView"], dtype).reshape(-1, width)
        return values

    def indices(self, mesh=0, primitive=0):
        return self.accessor(self.primitives(mesh)[primitive]["indices"]).reshape(-1, 3)

    def triangles(self, mesh=0):
        """What a viewer draws, as (n, 3, 3) positions turned back to Z-up."""
        points = np.concatenate(
            [
                self.accessor(primitive["attributes"]["POSITION"])[self.indices(mesh, index)]
                for index, primitive in enumerate(self.primitives(mesh))
            ]
        )
        return points[..., [0, 2, 1]].astype(np.float64) * (1, -1, 1)


class Gltf(Driver):
    importer = "gltf_bmesh"
    apply_option = "export_apply"
    source_option = "export_keep_source"
    everything = dict.fromkeys(["export_cameras", "export_lights", "export_extras"], True)

    def __init__(self, folder, validator, layout="FULL"):
        super().__init__(folder)
        self._validator = validator
        self._layout = layout

    def export(self, layout=None, name="scene.glb", **options):
        """Every file has to pass the Khronos validator."""
        path = self.folder / name
        options |= {"export_topology_layout": layout or self._layout}
        self.run(bpy.ops.export_scene.gltf_bmesh, filepath=str(path), **options)
        assert self._validator.errors(path) == []
        return GltfFile(path)

    def stock_export(self, name="stock.glb", **options):
        self.run(bpy.ops.export_scene.gltf, filepath=str(self.folder / name), **options)
        return GltfFile(self.folder / name)
