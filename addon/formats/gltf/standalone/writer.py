"""Writes meshes as a glTF file: an object for each, with triangles for viewers and the whole mesh beside."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import pygltflib

from ....mesh import Mesh
from ....mesh.arrays import Array, finite, members_by_key, pick
from ....mesh.fans import plan_fans
from ....scene.losses import Losses
from ....scene.model import SceneMesh
from ....storage.records import write_record
from ...mesh_extras import EXTRAS_KEY
from ...space import flip_v, to_file_axes
from ..bmesh_encoding import Layout, add_checksums, write_extension
from ..bmesh_encoding.checksums import Drawn
from ..fan_layer import fan_checksum, fan_index_buffers
from ..losses import GltfLoss
from ..names import EXT_BMESH_ENCODING, FB_NGON_ENCODING
from ..primitives import LINES, POINTS, TRIANGLES
from ..record import MaterialLink, MeshRecord
from ..scene_extras import NodeExtras, write_asset
from ..small import DrawnPart, Fans, write_small
from ..storage import Reference, ViewBuffer, accessor_members, resolved


def write_meshes(path: Path, contents: list[SceneMesh], layout: Layout, losses: Losses) -> None:
    """The meshes have passed the checker. A .gltf gets a .bin beside it."""
    writer = _Writer(layout)
    for content in contents:
        writer.add(content)
        if layout is Layout.FANS:
            losses.add(GltfLoss.GLTF_FANS_ONLY, content.mesh.name)
    document = writer.finish()
    if path.suffix.lower() == ".glb":
        with path.open("wb") as file:
            file.writelines(document.save_to_bytes())
    else:
        path.with_suffix(".bin").write_bytes(document.binary_blob())
        document.buffers[0].uri = quote(path.with_suffix(".bin").name)
        path.write_text(document.gltf_to_json(), encoding="utf-8")


class _Document(pygltflib.GLTF2):
    def gltf_to_json(self, separators: Any = None, indent: Any = "\t") -> str:
        """pygltflib drops empty lists from extras, and an empty mesh is little else."""
        root = json.loads(super().gltf_to_json(indent=None))
        for written, node in zip(root.get("nodes", ()), self.nodes, strict=True):
            written |= {"extras": node.extras} if node.extras else {}
        return json.dumps(root, separators=separators, indent=indent)


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        asset = pygltflib.Asset(generator="Polykeep", extras={EXTRAS_KEY: write_asset(y_up=True)})
        self._document = _Document(asset=asset)
        self._blob = bytearray()
        self._fan_checksums: set[int] = set()
        self._views = ViewBuffer()
        self._materials: dict[str, int] = {}
        self._extensions: list[tuple[Any, str, dict[str, Any]]] = []
        self._extras: list[tuple[Any, dict[str, Any]]] = []
        # Of the mesh that is being added.
        self._fans: Fans | None = None

    def add(self, content: SceneMesh) -> None:
        mesh, document = content.mesh, self._document
        record = MeshRecord(mesh)
        for slot, name in enumerate(mesh.material_slots):
            if name is not None:
                record.materials[slot] = MaterialLink(
                    Reference(self._materials.setdefault(name, len(self._materials)))
                )
        document.nodes.append(node := pygltflib.Node(name=mesh.name))
        if not len(mesh.positions):
            extension = write_extension(record, Layout.JSON, True, self._views.store)
            node.extras = {EXTRAS_KEY: write_record(NodeExtras(empty_mesh=resolved(extension)))}
            return
        self._fans = None
        parts = list(self._triangles(content, record) if len(mesh.corner_vertices) else self._loose(mesh))
        node.mesh = len(document.meshes)
        document.meshes.append(
            pygltflib.Mesh(name=mesh.name, primitives=[primitive for primitive, _ in parts])
        )
        if self._layout is Layout.SMALL:
            small = write_small(record, True, self._views.store, self._fans, [drawn for _, drawn in parts])
            self._extras.append((parts[0][0], small))
        elif self._layout is not Layout.FANS:
            extension = write_extension(record, self._layout, True, self._views.store)
            add_checksums(extension, [drawn for _, drawn in parts])
            self._extensions.append((parts[0][0], EXT_BMESH_ENCODING, extension))

    def finish(self) -> Any:
        document = self._document
        for view, reference in zip(self._views.views, self._views.references, strict=True):
            reference.index = self._add_view(len(self._blob) + view.offset, view.length)
        self._blob += b"".join(self._views.take_blocks())
        if not self._blob:  # pygltflib always writes a buffer, and glTF forbids an empty one.
            self._add_accessor(np.zeros(1, np.uint32), None)
        for primitive, name, content in self._extensions:
            primitive.extensions[name] = resolved(content)
        for primitive, content in self._extras:
            primitive.extras = {EXTRAS_KEY: resolved(content)}
        if self._layout is not Layout.FANS:
            document.asset.extras = {EXTRAS_KEY: write_asset(y_up=True, fans=self._fan_checksums)}
        document.extensionsUsed = sorted({name for _, name, _ in self._extensions})
        # glTF's default is a rough metal; this is Blender's.
        surface = pygltflib.PbrMetallicRoughness(
            baseColorFactor=[0.8, 0.8, 0.8, 1], metallicFactor=0, roughnessFactor=0.5
        )
        document.materials = [
            pygltflib.Material(name=name, pbrMetallicRoughness=surface, doubleSided=True)
            for name in self._materials
        ]
        document.scene, document.scenes = 0, [pygltflib.Scene(nodes=list(range(len(document.nodes))))]
        document.buffers = [pygltflib.Buffer(byteLength=len(self._blob))]
        document.set_binary_blob(self._blob)
        return document

    def _triangles(self, content: SceneMesh, record: MeshRecord) -> Iterator[tuple[Any, Drawn]]:
        mesh = content.mesh
        layers = {"NORMAL": to_file_axes(content.corner_normals)} | {
            f"TEXCOORD_{number}": finite(flip_v(mesh.attributes[name].values))
            for number, name in enumerate(mesh.uv_maps)
        }
        # A glTF vertex is a vertex with one value of each layer.
        rows = np.column_stack([mesh.corner_vertices, *(each.view(np.int32) for each in layers.values())])
        keys = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
        _, corners, gltf_vertices = np.unique(keys, return_index=True, return_inverse=True)
        positions = to_file_axes(pick(mesh.positions, mesh.corner_vertices[corners]))

        slots = mesh.face_slots.repeat(mesh.face_sizes - 2)
        parts = members_by_key(slots)
        plain = [_indices(gltf_vertices[content.triangles[each]], positions) for each in parts.values()]
        in_fans = fan_index_buffers(mesh, content.triangles, plan_fans(mesh, content.triangles), slots, plain)
        assert in_fans is not None
        per_vertex = {key: pick(each, corners) for key, each in layers.items()}
        attributes = self._add_attributes(positions, per_vertex)
        self._fans = Fans(
            [DrawnPart(each, positions, per_vertex.get) for each in in_fans.buffers],
            mesh,
            mesh.face_slots,
            in_fans.corners,
        )
        for slot, indices in zip(parts, in_fans.buffers, strict=True):
            # Blender draws a face whose slot does not exist with the last one.
            link = record.materials.get(min(slot, len(mesh.material_slots) - 1))
            primitive = self._primitive(TRIANGLES, attributes, indices)
            primitive.material = link and link.material.index
            self._extensions.append((primitive, FB_NGON_ENCODING, {}))
            self._fan_checksums.add(fan_checksum(indices))
            yield primitive, (TRIANGLES, positions, indices)

    def _loose(self, mesh: Mesh) -> Iterator[tuple[Any, Drawn]]:
        positions = to_file_axes(mesh.positions)
        attributes = self._add_attributes(positions, {})
        for mode, vertices in (
            (LINES, mesh.edges),
            (POINTS, np.setdiff1d(np.arange(len(positions)), mesh.edges)),
        ):
            if len(indices := _indices(vertices, positions)):
                yield self._primitive(mode, attributes, indices), (mode, positions, indices)

    def _primitive(self, mode: int, attributes: Any, indices: Array) -> Any:
        accessor = self._add_accessor(indices, pygltflib.ELEMENT_ARRAY_BUFFER)
        return pygltflib.Primitive(attributes=attributes, indices=accessor, mode=mode)

    def _add_attributes(self, positions: Array, layers: dict[str, Array]) -> Any:
        arrays = {"POSITION": positions} | layers
        accessors = {key: self._add_accessor(each, pygltflib.ARRAY_BUFFER) for key, each in arrays.items()}
        bounded = self._document.accessors[accessors["POSITION"]]
        bounded.min, bounded.max = positions.min(axis=0).tolist(), positions.max(axis=0).tolist()
        return pygltflib.Attributes(**accessors)

    def _add_accessor(self, array: Array, target: int | None) -> int:
        view = self._add_view(len(self._blob), array.nbytes, target)
        self._blob += array.tobytes() + bytes(-array.nbytes % 4)
        self._document.accessors.append(pygltflib.Accessor(bufferView=view, **accessor_members(array)))
        return len(self._document.accessors) - 1

    def _add_view(self, offset: int, length: int, target: int | None = None) -> int:
        self._document.bufferViews.append(
            pygltflib.BufferView(buffer=0, byteOffset=offset, byteLength=length, target=target)
        )
        return len(self._document.bufferViews) - 1


def _indices(vertices: Array, positions: Array) -> Array:
    """A type's highest value is not an index in glTF."""
    return vertices.ravel().astype(np.uint16 if len(positions) < 2**16 else np.uint32)
