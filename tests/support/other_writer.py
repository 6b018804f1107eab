"""Writes glTF with topology as other programs do: from the drafts' text, with none of Polykeep's code."""

import base64
import json

import numpy as np

# In Blender's axes: a quad, a pentagon beside it, and a triangle that stands on their common edge.
POINTS = [(0, 0, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0), (2, 0, 0), (3, 1, 0), (2, 2, 0), (1, 1, 5)]
FACES = [(0, 1, 2, 3), (1, 4, 5, 6, 2), (1, 2, 7)]
LINKS = ("vertex", "edge", "face", "next", "prev", "radial_next", "radial_prev")

_COMPONENTS = {"uint8": 5121, "uint16": 5123, "uint32": 5125, "float32": 5126}


def y_up(points):
    return [(x, z, -y) for x, y, z in points]


def uv_of(face, vertex):
    """In Blender's convention, and different at every corner."""
    return (len(face) / 8 + face[1] / 64, vertex / 16)


def edges_of(faces):
    sides = (tuple(sorted((face[index - 1], vertex))) for face in faces for index, vertex in enumerate(face))
    return list(dict.fromkeys(sides))


def loops_of(faces, shuffled):
    """Each loop's seven links and its UV; and the loops of each face."""
    edges, corners = edges_of(faces), [(f, c) for f, face in enumerate(faces) for c in range(len(face))]
    if shuffled:
        corners = [corners[index] for index in np.random.default_rng(0).permutation(len(corners))]
    sides = [edges.index(tuple(sorted((faces[f][c], faces[f][(c + 1) % len(faces[f])])))) for f, c in corners]
    loops = []
    for loop, (f, c) in enumerate(corners):
        ring = [other for other, side in enumerate(sides) if side == sides[loop]]
        round_face = [corners.index((f, (c + step) % len(faces[f]))) for step in (1, -1)]
        round_edge = [ring[(ring.index(loop) + step) % len(ring)] for step in (1, -1)]
        loops.append(([faces[f][c], sides[loop], f, *round_face, *round_edge], uv_of(faces[f], faces[f][c])))
    return loops, [[corners.index((f, c)) for c in range(len(face))] for f, face in enumerate(faces)]


class OtherFile:
    def __init__(self, name="EXT_bmesh_encoding"):
        self.name, self.data, self.primitives = name, b"", []
        self.json = {
            "asset": {"version": "2.0"},
            "extensionsUsed": [name],
            "scenes": [{"nodes": [0]}],
            "nodes": [{"name": "Shape", "mesh": 0}],
            "meshes": [{"name": "Shape", "primitives": self.primitives}],
            "materials": [{"name": "Red"}, {"name": "Green"}],
            "accessors": [],
            "bufferViews": [],
        }

    def view(self, values, dtype="uint32"):
        self.data += bytes(-len(self.data) % 4)
        data = np.array(values, dtype).tobytes()
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data)})
        self.data += data
        return len(self.json["bufferViews"]) - 1

    def accessor(self, values, dtype="float32"):
        array = np.array(values, dtype)
        self.json["accessors"].append(
            {
                "bufferView": self.view(array, dtype),
                "componentType": _COMPONENTS[dtype],
                "count": len(array),
                "type": f"VEC{array.shape[1]}" if array.ndim > 1 else "SCALAR",
            }
        )
        return len(self.json["accessors"]) - 1

    def draw(self, faces=FACES, extension=None, points=POINTS, **members):
        """Add a primitive of fans, with a glTF vertex for each corner."""
        starts = np.cumsum([0, *map(len, faces)])
        fans = [
            (s, s + i, s + i + 1) for s, f in zip(starts, faces, strict=False) for i in range(1, len(f) - 1)
        ]
        uvs = [uv_of(face, vertex) for face in faces for vertex in face]
        attributes = {
            "POSITION": self.accessor(y_up(points[vertex] for face in faces for vertex in face)),
            "TEXCOORD_0": self.accessor([(u, 1 - v) for u, v in uvs]),
        }
        primitive = {"attributes": attributes, "indices": self.accessor(np.ravel(fans), "uint32")} | members
        self.primitives.append(
            primitive | ({} if extension is None else {"extensions": {self.name: extension}})
        )
        return self.primitives[-1]

    def binary(self, faces=FACES, points=POINTS, *, z_up=False, split=False, shuffled=False, triples=False):
        (loops, face_loops), edges = loops_of(faces, shuffled), edges_of(faces)
        links, starts = np.array([loop_links for loop_links, _ in loops]), np.cumsum([0, *map(len, faces)])
        topology = {
            f"topology_{link}": self.view(column) for link, column in zip(LINKS, links.T, strict=True)
        }
        uvs = self.view([(u, v if z_up else 1 - v) for _, (u, v) in loops], "float32")
        return {
            "vertices": {
                "count": len(points),
                "positions": self.view(points if z_up else y_up(points), "float32"),
            },
            "edges": {"count": len(edges), "vertices": self.view(edges)},
            "loops": {"count": len(loops), "attributes": {"uv": uvs}}
            | (topology if split else {"topology": self.view(links)}),
            "faces": {
                "count": len(faces),
                "vertices": self.view(np.concatenate(faces)),
                "loops": self.view(np.concatenate(face_loops)),
                "offsets": self.view(np.repeat(starts[:-1], 3) if triples else starts),
            },
        }

    def write(self, folder):
        uri = "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        document = {"buffers": [{"byteLength": len(self.data), "uri": uri}]} | self.json
        (folder / "other.gltf").write_text(json.dumps(document))
        return folder / "other.gltf"


def as_objects(faces=FACES, points=POINTS):
    """The JSON form, with shuffled loops and with ids that count down in steps."""

    def ids(*places):
        return [1000 - 7 * place for place in places]

    loops, face_loops = loops_of(faces, shuffled=True)
    tables = {
        "vertices": [{"position": point} for point in y_up(points)],
        "edges": [{"vertices": ids(*edge), "manifold": None} for edge in edges_of(faces)],
        "loops": [
            dict(zip(LINKS, ids(*links), strict=True)) | {"attributes": {"TEXCOORD_0": (u, 1 - v)}}
            for links, (u, v) in loops
        ],
        "faces": [
            {"vertices": ids(*face), "loops": ids(*own)} for face, own in zip(faces, face_loops, strict=True)
        ],
    }
    return {
        name: [row | {"id": ids(place)[0]} for place, row in enumerate(rows)] for name, rows in tables.items()
    }
