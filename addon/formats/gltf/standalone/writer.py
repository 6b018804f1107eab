"""Writes meshes as a glTF file: an object for each, with triangles for viewers and the whole mesh beside."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import Array, finite, members_by_key, pick
from ....mesh.fans import plan_fans
from ....scene.losses import Losses
from ....scene.model import SceneMesh
from ....storage.records import write_record
from ...common.mesh_extras import EXTRAS_KEY
from ...common.space import flip_v, to_file_axes
from ..bmesh_encoding import Layout, add_checksums, write_extension
from ..bmesh_encoding.checksums import Drawn
from ..container import write_glb
from ..fan_layer import fan_checksum, fan_index_buffers
from ..losses import GltfLoss
from ..names import EXT_BMESH_ENCODING, FB_NGON_ENCODING
from ..primitives import LINES, POINTS, TRIANGLES
from ..record import MaterialLink, MeshRecord
from ..scene_extras import NodeExtras, write_asset
from ..small import DrawnPart, Fans, write_small
from ..storage import Reference, ViewBuffer, accessor_members, resolved
from ..structure import INDEX_TARGET, VERTEX_TARGET

_Item = dict[str, Any]


def write_meshes(path: Path, contents: list[SceneMesh], layout: Layout, losses: Losses) -> None:
    """The meshes have passed the checker. A .gltf gets a .bin beside it."""
    writer = _Writer(layout)
    for content in contents:
        writer.add(content)
        if layout is Layout.FANS:
            losses.add(GltfLoss.GLTF_FANS_ONLY, content.mesh.name)
    document, blob = writer.finish()
    is_binary, side_file = path.suffix.lower() == ".glb", path.with_suffix(".bin")
    if blob:
        document["buffers"] = [
            {"byteLength": len(blob)} | ({} if is_binary else {"uri": quote(side_file.name)})
        ]
    if is_binary:
        write_glb(path, json.dumps(document, separators=(",", ":")).encode(), blob)
        return
    if blob:
        side_file.write_bytes(blob)
    path.write_bytes(json.dumps(document, indent="\t").encode() + b"\n")


class _Writer:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._tables: dict[str, list[_Item]] = defaultdict(list)
        self._blob = bytearray()
        self._fan_checksums: set[int] = set()
        self._views = ViewBuffer()
        self._materials: dict[str, int] = {}
        self._extensions: list[tuple[_Item, str, dict[str, Any]]] = []
        self._extras: list[tuple[_Item, dict[str, Any]]] = []
        # Of the mesh that is being added.
        self._fans: Fans | None = None

    def add(self, content: SceneMesh) -> None:
        mesh = content.mesh
        record = MeshRecord(mesh)
        for slot, name in enumerate(mesh.material_slots):
            if name is not None:
                record.materials[slot] = MaterialLink(
                    Reference(self._materials.setdefault(name, len(self._materials)))
                )
        node: _Item = {"name": mesh.name}
        self._append("nodes", node)
        if not len(mesh.positions):
            extension = write_extension(record, Layout.JSON, True, self._views.store)
            node["extras"] = {EXTRAS_KEY: write_record(NodeExtras(empty_mesh=resolved(extension)))}
            return
        self._fans = None
        parts = list(self._triangles(content, record) if len(mesh.corner_vertices) else self._loose(mesh))
        node["mesh"] = self._append("meshes", {"name": mesh.name, "primitives": [each for each, _ in parts]})
        if self._layout is Layout.SMALL:
            small = write_small(record, True, self._views.store, self._fans, [drawn for _, drawn in parts])
            self._extras.append((parts[0][0], small))
        elif self._layout is not Layout.FANS:
            extension = write_extension(record, self._layout, True, self._views.store)
            add_checksums(extension, [drawn for _, drawn in parts])
            self._extensions.append((parts[0][0], EXT_BMESH_ENCODING, extension))

    def finish(self) -> tuple[_Item, memoryview]:
        """The JSON, without its buffer; and that buffer's bytes."""
        for view, reference in zip(self._views.views, self._views.references, strict=True):
            reference.index = self._add_view(len(self._blob) + view.offset, view.length)
        self._blob += b"".join(self._views.take_blocks())
        for primitive, name, content in self._extensions:
            primitive.setdefault("extensions", {})[name] = resolved(content)
        for primitive, content in self._extras:
            primitive["extras"] = {EXTRAS_KEY: resolved(content)}
        # glTF's default is a rough metal; this is Blender's.
        surface = {"baseColorFactor": [0.8, 0.8, 0.8, 1], "metallicFactor": 0, "roughnessFactor": 0.5}
        for name in self._materials:
            self._append("materials", {"name": name, "pbrMetallicRoughness": surface, "doubleSided": True})
        own = write_asset(y_up=True, fans=() if self._layout is Layout.FANS else self._fan_checksums)
        nodes = list(range(len(self._tables["nodes"])))
        document = {
            "asset": {"version": "2.0", "generator": "Polykeep", "extras": {EXTRAS_KEY: own}},
            "extensionsUsed": sorted({name for _, name, _ in self._extensions}),
            "scenes": [{"nodes": nodes} if nodes else {}],
            **self._tables,
        }
        return {key: each for key, each in document.items() if each} | {"scene": 0}, memoryview(self._blob)

    def _append(self, table: str, item: _Item) -> int:
        self._tables[table].append(item)
        return len(self._tables[table]) - 1

    def _triangles(self, content: SceneMesh, record: MeshRecord) -> Iterator[tuple[_Item, Drawn]]:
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
            if link:
                primitive["material"] = link.material.index
            self._extensions.append((primitive, FB_NGON_ENCODING, {}))
            self._fan_checksums.add(fan_checksum(indices))
            yield primitive, (TRIANGLES, positions, indices)

    def _loose(self, mesh: Mesh) -> Iterator[tuple[_Item, Drawn]]:
        positions = to_file_axes(mesh.positions)
        attributes = self._add_attributes(positions, {})
        for mode, vertices in (
            (LINES, mesh.edges),
            (POINTS, np.setdiff1d(np.arange(len(positions)), mesh.edges)),
        ):
            if len(indices := _indices(vertices, positions)):
                yield self._primitive(mode, attributes, indices), (mode, positions, indices)

    def _primitive(self, mode: int, attributes: dict[str, int], indices: Array) -> _Item:
        return {"attributes": attributes, "indices": self._add_accessor(indices, INDEX_TARGET), "mode": mode}

    def _add_attributes(self, positions: Array, layers: dict[str, Array]) -> dict[str, int]:
        arrays = {"POSITION": positions} | layers
        accessors = {key: self._add_accessor(each, VERTEX_TARGET) for key, each in arrays.items()}
        bounds = {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}
        self._tables["accessors"][accessors["POSITION"]] |= bounds
        return accessors

    def _add_accessor(self, array: Array, target: int) -> int:
        view = self._add_view(len(self._blob), array.nbytes, target=target)
        self._blob += array.tobytes() + bytes(-array.nbytes % 4)
        return self._append("accessors", {"bufferView": view, **accessor_members(array)})

    def _add_view(self, offset: int, length: int, **members: int) -> int:
        return self._append(
            "bufferViews", {"buffer": 0, "byteOffset": offset, "byteLength": length, **members}
        )


def _indices(vertices: Array, positions: Array) -> Array:
    """A type's highest value is not an index in glTF."""
    return vertices.ravel().astype(np.uint16 if len(positions) < 2**16 else np.uint32)
