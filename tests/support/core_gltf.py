"""A small, valid glTF file with most of the core's features, written out from the specification's text."""

import json
import struct
import zlib

import numpy as np

_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_COMPONENTS = {"uint8": 5121, "uint16": 5123, "float32": 5126}


def _png():
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(b"\0\0")) + chunk(b"IEND", b"")


class CoreFile:
    def __init__(self):
        self.data, self.arrays = bytearray(), []
        self.json = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}
        add, points = self.add, np.float32([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
        shared = self.view(np.hstack([points, np.float32([(0, 0, 1)] * 4)]), byteStride=24, target=34962)
        attributes = {
            "POSITION": add(points, bounds=True, bufferView=shared, byteOffset=0),
            "NORMAL": add(points, bufferView=shared, byteOffset=12),
            "TANGENT": add([(1, 0, 0, 1)] * 4),
            "TEXCOORD_0": add(points[:, :2]),
            "COLOR_0": add(points),
            "COLOR_1": add([(9, 9, 9, 255)] * 4, "uint8", normalized=True),
            "JOINTS_0": add([(0, 1, 0, 0)] * 4, "uint8"),
            "WEIGHTS_0": add([(0.25, 0.75, 0, 0)] * 4),
        }
        sparse = {
            "count": 2,
            "indices": {"bufferView": self.view(np.uint16([0, 2])), "componentType": 5123},
            "values": {"bufferView": self.view(points[1:3])},
        }
        target = {"POSITION": add(points, bounds=True, bufferView=None, sparse=sparse)}
        indices = add([[0], [1], [2], [0], [2], [3]], "uint16")
        primitive = {"attributes": attributes, "indices": indices, "material": 0, "targets": [target]}
        times = add([[0], [1]], bounds=True)
        outputs = {"rotation": [(0, 0, 0, 1)] * 2, "translation": points[:2], "weights": [[0], [1]]}
        self.json |= {
            "meshes": [{"primitives": [primitive], "weights": [0.5]}],
            "materials": [
                {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}, "metallicFactor": 0.5}}
            ],
            "textures": [{"source": 0}],
            "images": [{"uri": "a.png"}, {"bufferView": self.view(_png()), "mimeType": "image/png"}],
            "cameras": [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.5, "zfar": 9}}],
            "nodes": [
                {"mesh": 0, "skin": 0},
                {"children": [2], "rotation": [0, 0, 0, 1]},
                {"translation": [1, 0, 0]},
                {"camera": 0, "matrix": np.eye(4).ravel().tolist()},
            ],
            "scenes": [{"nodes": [0, 1, 3]}],
            "skins": [{"joints": [1, 2], "skeleton": 1, "inverseBindMatrices": add([np.eye(4).ravel()] * 2)}],
            "animations": [
                {
                    "samplers": [{"input": times, "output": add(output)} for output in outputs.values()],
                    "channels": [
                        {"sampler": index, "target": {"node": 0 if path == "weights" else 2, "path": path}}
                        for index, path in enumerate(outputs)
                    ],
                }
            ],
        }
        self.json["buffers"] = [{"uri": "a.bin", "byteLength": len(self.data)}]

    def view(self, values, **members):
        data = values if isinstance(values, bytes) else np.ascontiguousarray(values).tobytes()
        if not isinstance(values, bytes):
            self.arrays.append((len(self.data), values.dtype, values.size))
        view = {"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data)}
        self.json["bufferViews"].append(view | members)
        self.data += data + bytes(4 + -len(data) % 4)
        return len(self.json["bufferViews"]) - 1

    def add(self, values, dtype="float32", bounds=False, **members):
        array = np.array(values, dtype)
        accessor = {"componentType": _COMPONENTS[dtype], "count": len(array), "type": _TYPES[array.shape[1]]}
        if bounds:
            accessor |= {"min": array.min(axis=0).tolist(), "max": array.max(axis=0).tolist()}
        accessor |= members if "bufferView" in members else members | {"bufferView": self.view(array)}
        self.json["accessors"].append({key: member for key, member in accessor.items() if member is not None})
        return len(self.json["accessors"]) - 1

    def write(self, folder):
        (folder / "a.bin").write_bytes(self.data)
        (folder / "a.png").write_bytes(_png())
        (folder / "a.gltf").write_text(json.dumps(self.json))
        return folder / "a.gltf"
