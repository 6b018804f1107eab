"""Small G4MF documents, written out from the specification's text."""

import base64
import json

import numpy as np

# A unit square in the XY plane, facing +Z, and a triangle on its right side.
VERTICES = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0)]
# Directions are mixed on purpose: they must not matter.
EDGES = [(1, 0), (1, 2), (3, 2), (3, 0), (4, 1), (2, 4)]
FACES = [4, 0, 1, 2, 3, 3, 4, 5, 1]
POLYGONS = [(0, 1, 2, 3), (1, 4, 2)]
TRIANGLES = [(0, 1, 2), (0, 2, 3), (1, 4, 2)]


class Document:
    def __init__(self, dimension=3, old=False):
        self.json = {"asset": {"dimension": dimension}, "accessors": [], "bufferViews": []}
        self.data = b""
        self._type_key = "primitiveType" if old else "componentType"

    def view(self, data):
        self.data += bytes(-len(self.data) % 16)
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data)})
        self.data += data
        return len(self.json["bufferViews"]) - 1

    def add(self, values, dtype="uint32", named=None):
        array = np.array(values, dtype)
        accessor = {"bufferView": self.view(array.tobytes()), self._type_key: named or dtype}
        self.json["accessors"].append(accessor | ({"vectorSize": array.shape[1]} if array.ndim > 1 else {}))
        return len(self.json["accessors"]) - 1

    def floats(self, values):
        return self.add(values, "float32")

    def mesh(self, *surfaces, vertices=VERTICES, **members):
        mesh = {"vertices": self.floats(vertices), "surfaces": list(surfaces)} | members
        self.json.setdefault("meshes", []).append(mesh)
        return mesh

    def polygon_surface(self, **members):
        return {"edges": self.add(EDGES), "geometry": [self.add(FACES)]} | members

    def nodes(self, *nodes):
        """Those that are nobody's child go under a root."""
        taken = {child for node in nodes for child in node.get("children", ())}
        self.json["nodes"] = [
            {"children": [index for index in range(1, len(nodes) + 1) if index not in taken]},
            *nodes,
        ]

    def write(self, folder, name="hand.g4tf"):
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        document = {"buffers": [{"byteLength": len(self.data), "uri": uri}]} | self.json
        (folder / name).write_text(json.dumps(document), encoding="utf-8")
        return folder / name
