"""Drives the G4MF operators, and reads their files plainly, as the specification's text says."""

import base64
import json
import struct
from urllib.parse import unquote

import bpy
import numpy as np
import zstandard

from .driver import Driver
from .g4mf_rules import check_rules, check_schema

REVISIONS = ("2026-07", "2025-09")


def split_lists(numbers):
    """`[2, a, b, 1, c]` is `[[a, b], [c]]`."""
    lists, place = [], 0
    while place < len(numbers):
        lists.append(numbers[place + 1 : place + 1 + numbers[place]])
        place += 1 + numbers[place]
    assert place == len(numbers)
    return lists


def binary_file(*chunks):
    """Each chunk is its type, its encoding and its data."""
    body = b""
    for kind, encoding, data in chunks:
        body += bytes(-len(body) % 16) + kind + encoding + struct.pack("<Q", len(data)) + data
    return b"G4MF" + struct.pack("<IQ", 0, 16 + len(body)) + body


class G4mfFile:
    def __init__(self, path):
        self.path = path
        data, self.chunks = path.read_bytes(), []
        if data[:4] == b"G4MF":
            assert struct.unpack_from("<IQ", data, 4) == (0, len(data))
            offset = 16
            while offset < len(data):
                kind, encoding, size = struct.unpack_from("<4s4sQ", data, offset)
                self.chunks.append((kind, encoding, data[offset + 16 : offset + 16 + size]))
                offset += 16 + size + -size % 16
            data = (
                zstandard.decompress(self.chunks[0][2]) if self.chunks[0][1] == b"Zstd" else self.chunks[0][2]
            )
        self.text, self.json, self.binary = data.decode(), json.loads(data), b""
        for buffer in self.json.get("buffers", ()):
            uri = buffer.get("uri")
            if uri is None:
                self.binary = self.chunks[buffer.get("chunk", 1)][2]
            elif uri.startswith("data:application/octet-stream;base64,"):
                self.binary = base64.b64decode(uri.split(",")[1])
            else:
                self.binary = (path.parent / unquote(uri)).read_bytes()
            if "Zstd" in (buffer.get("encoding"), buffer.get("compression")):
                self.binary = zstandard.decompress(self.binary)
            assert len(self.binary) == buffer["byteLength"]

    def save(self):
        """Write an uncompressed .g4b back after its JSON was edited."""
        self.path.write_bytes(
            binary_file((b"JSON", bytes(4), json.dumps(self.json).encode()), *self.chunks[1:])
        )

    def strip_extras(self):
        def stripped(value):
            if isinstance(value, dict):
                return {key: stripped(member) for key, member in value.items() if key != "extras"}
            return [stripped(item) for item in value] if isinstance(value, list) else value

        self.json = stripped(self.json)
        self.save()

    def view(self, index):
        view = self.json["bufferViews"][index]
        return self.binary[view["byteOffset"] : view["byteOffset"] + view["byteLength"]]

    def accessor(self, index):
        accessor = self.json["accessors"][index]
        values = np.frombuffer(
            self.view(accessor["bufferView"]), accessor.get("componentType") or accessor["primitiveType"]
        )
        return values.reshape(-1, accessor["vectorSize"]) if "vectorSize" in accessor else values

    def node(self, name):
        return next(node for node in self.json["nodes"] if node.get("name") == name)

    def surfaces(self, mesh=0):
        return self.json["meshes"][mesh]["surfaces"]

    def geometry(self, surface, tier):
        tiers = surface.get("topology", surface).get("geometry", [])
        return split_lists(self.accessor(tiers[tier]).tolist()) if tier < len(tiers) else []

    def faces(self, surface):
        """Each face's vertices, from the one that its first two edges do not share."""
        edges = self.accessor(surface["edges"]).tolist() if "edges" in surface else []
        faces = []
        for face in self.geometry(surface, 0):
            (vertex,), vertices = set(edges[face[0]]) - set(edges[face[1]]), []
            for edge in face:
                assert vertex in edges[edge], "each edge must share a vertex with the one before it"
                vertices.append(vertex)
                vertex = sum(edges[edge]) - vertex
            assert vertex == vertices[0], "the edges must form a closed loop"
            faces.append(vertices)
        return faces

    def seams(self, surface):
        index = surface.get("topology", surface).get("seams")
        return [] if index is None else self.accessor(index).tolist()

    def corner_values(self, surface, key):
        if "topology" in surface:
            return self.accessor(surface["topology"][key])
        (entry,) = surface[key]["geometry"]
        assert (entry["geometryDimension"], entry.get("decomposeDimension", 0)) == (2, 0)
        lists = split_lists(self.accessor(entry["accessor"]).tolist())
        assert [len(indices) for indices in lists] == [len(face) for face in self.geometry(surface, 0)]
        return self.accessor(surface[key]["values"])[[index for indices in lists for index in indices]]

    def simplex_values(self, binding):
        if isinstance(binding, int):
            return self.accessor(binding)
        return self.accessor(binding["values"])[self.accessor(binding["simplexes"])]

    def simplexes(self, surface):
        index = surface.get("simplexes", surface.get("cells"))
        return np.empty((0, 3), int) if index is None else self.accessor(index)

    def positions(self, mesh=0):
        """Turned back to Z-up."""
        return self.accessor(self.json["meshes"][mesh]["vertices"])[:, [0, 2, 1]].astype(np.float64) * (
            1,
            -1,
            1,
        )

    def triangles(self, mesh=0):
        return self.positions(mesh)[
            np.concatenate([self.simplexes(surface) for surface in self.surfaces(mesh)])
        ]


class G4mf(Driver):
    importer = "g4mf"
    apply_option = "apply_modifiers"
    source_option = "keep_source"
    everything = {}

    def __init__(self, folder, revision=REVISIONS[0]):
        super().__init__(folder)
        self.revision = revision

    def export(self, name="scene.g4b", **options):
        """Every file has to keep the specification's rules, and pass its schema where the corpus has that."""
        self.run(
            bpy.ops.export_scene.g4mf, filepath=str(self.folder / name), revision=self.revision, **options
        )
        file = G4mfFile(self.folder / name)
        check_rules(file)
        check_schema(file.json, self.revision)
        return file
