"""Writes meshes as a glTF file, each as an object with triangles for viewers and its full topology."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from ....mesh import Mesh
from ....mesh.arrays import Array, members_by_key, take_rows, zero_non_finite
from ....mesh.fans import plan_fans
from ....scene.losses import Losses
from ....scene.model import SceneMesh
from ...common.mesh_extras import EXTRAS_KEY
from ...common.space import flip_v, to_file_axes
from ...common.state_extras import write_object_state
from ..bmesh_encoding import Layout, add_checksums, write_extension
from ..bmesh_encoding.checksums import Drawn
from ..container import write_glb
from ..fan_layer import fan_checksum, fan_index_buffers
from ..losses import GltfLoss
from ..names import EXT_BMESH_ENCODING, FB_NGON_ENCODING
from ..primitives import LINES, POINTS, TRIANGLES
from ..record import MaterialLink, MeshRecord
from ..scene_extras import NodeExtras, write_asset_extras, write_file_extras
from ..small import DrawnPrimitive, Fans, write_small
from ..storage import Reference, ViewBuffer, accessor_members, resolve_references
from ..structure import INDEX_TARGET, VERTEX_TARGET

_JsonObject = dict[str, Any]

# glTF's default material is a rough metal, so Blender's default is written out.
_BLENDER_DEFAULT_PBR = {"baseColorFactor": [0.8, 0.8, 0.8, 1], "metallicFactor": 0, "roughnessFactor": 0.5}


def write_meshes(path: Path, contents: list[SceneMesh], layout: Layout, losses: Losses) -> None:
    """Writes meshes that have passed `check_mesh` to a .glb, or to a .gltf with a .bin beside it."""
    writer = _Writer(layout)
    for content in contents:
        writer.add(content)
        if layout is Layout.FANS:
            losses.add(GltfLoss.GLTF_FANS_ONLY, content.mesh.name)
    document, buffer = writer.finish()
    if path.suffix.lower() == ".glb":
        if buffer:
            document["buffers"] = [{"byteLength": len(buffer)}]
        write_glb(path, json.dumps(document, separators=(",", ":")).encode(), buffer)
        return
    if buffer:
        buffer_path = path.with_suffix(".bin")
        document["buffers"] = [{"byteLength": len(buffer), "uri": quote(buffer_path.name)}]
        buffer_path.write_bytes(buffer)
    path.write_bytes(json.dumps(document, indent="\t").encode() + b"\n")


class _Primitive(NamedTuple):
    """A primitive's JSON object, and the geometry that it draws."""

    members: _JsonObject
    drawn: Drawn


class _Writer:
    """Builds the JSON and the single buffer of a glTF file, one mesh at a time."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._tables: dict[str, list[_JsonObject]] = defaultdict(list)
        self._buffer = bytearray()
        self._fan_checksums: set[int] = set()
        self._topology_views = ViewBuffer()
        self._material_indices: dict[str, int] = {}
        # Extensions and extras join their primitives in `finish`, once their buffer views have indices.
        self._extensions: list[tuple[_JsonObject, str, _JsonObject]] = []
        self._extras: list[tuple[_JsonObject, _JsonObject]] = []

    def add(self, content: SceneMesh) -> None:
        """Adds a mesh, and a node that shows it."""
        mesh = content.mesh
        record = MeshRecord(mesh)
        for slot, name in enumerate(mesh.material_slots):
            if name is not None:
                index = self._material_indices.setdefault(name, len(self._material_indices))
                record.materials[slot] = MaterialLink(Reference(index))
        node: _JsonObject = {"name": mesh.name}
        self._append("nodes", node)
        if not len(mesh.positions):
            # glTF has no empty meshes, so the node carries this one in its extras.
            extension = write_extension(record, Layout.JSON, y_up=True, store_view=self._topology_views.store)
            extras = NodeExtras(empty_mesh=resolve_references(extension))
            node["extras"] = {EXTRAS_KEY: write_object_state(extras)}
            return
        fans = None
        if len(mesh.corner_vertices):
            primitives, fans = self._add_triangles(content, record)
        else:
            primitives = self._add_edges_and_points(mesh)
        gltf_mesh = {"name": mesh.name, "primitives": [primitive.members for primitive in primitives]}
        node["mesh"] = self._append("meshes", gltf_mesh)
        self._add_topology(record, primitives, fans)

    def _add_topology(self, record: MeshRecord, primitives: list[_Primitive], fans: Fans | None) -> None:
        """Stores the whole mesh on its first primitive, in the form that the layout asks for."""
        first_primitive = primitives[0].members
        drawn = [primitive.drawn for primitive in primitives]
        store_view = self._topology_views.store
        if self._layout is Layout.SMALL:
            extras = write_small(record, y_up=True, store_view=store_view, fans=fans, drawn=drawn)
            self._extras.append((first_primitive, extras))
        elif self._layout is not Layout.FANS:
            extension = write_extension(record, self._layout, y_up=True, store_view=store_view)
            add_checksums(extension, drawn)
            self._extensions.append((first_primitive, EXT_BMESH_ENCODING, extension))

    def finish(self) -> tuple[_JsonObject, memoryview]:
        """Returns the file's JSON, which still lacks its `buffers`, and the bytes of the buffer."""
        views = self._topology_views
        for view, reference in zip(views.views, views.references, strict=True):
            reference.index = self._add_view(len(self._buffer) + view.offset, view.length)
        self._buffer += b"".join(views.take_blocks())
        for primitive, name, extension in self._extensions:
            primitive.setdefault("extensions", {})[name] = resolve_references(extension)
        for primitive, extras in self._extras:
            primitive["extras"] = {EXTRAS_KEY: resolve_references(extras)}
        for name in self._material_indices:
            material = {"name": name, "pbrMetallicRoughness": _BLENDER_DEFAULT_PBR, "doubleSided": True}
            self._append("materials", material)
        asset_extras = write_asset_extras(y_up=True)
        fans = () if self._layout is Layout.FANS else self._fan_checksums
        nodes = list(range(len(self._tables["nodes"])))
        members = {
            "asset": {"version": "2.0", "generator": "Polykeep", "extras": {EXTRAS_KEY: asset_extras}},
            "extras": {EXTRAS_KEY: write_file_extras(y_up=True, fans=fans)},
            "extensionsUsed": sorted({name for _, name, _ in self._extensions}),
            "scenes": [{"nodes": nodes} if nodes else {}],
            **self._tables,
        }
        # glTF does not allow empty arrays.
        document: _JsonObject = {key: value for key, value in members.items() if value}
        document["scene"] = 0
        return document, memoryview(self._buffer)

    def _append(self, table: str, item: _JsonObject) -> int:
        """Adds an item to one of glTF's top-level arrays, and returns its index."""
        self._tables[table].append(item)
        return len(self._tables[table]) - 1

    def _add_triangles(self, content: SceneMesh, record: MeshRecord) -> tuple[list[_Primitive], Fans]:
        """Adds a primitive for each material slot that has faces, with its triangles in fan order."""
        mesh = content.mesh
        positions, layers, corner_indices = _gltf_vertices(content)
        triangle_slots = mesh.face_slots.repeat(mesh.face_sizes - 2)
        triangles_by_slot = members_by_key(triangle_slots)
        index_buffers = [
            _index_buffer(corner_indices[content.triangles[rows]], len(positions))
            for rows in triangles_by_slot.values()
        ]
        plan = plan_fans(mesh, content.triangles)
        fan_layer = fan_index_buffers(mesh, content.triangles, plan, triangle_slots, index_buffers)
        assert fan_layer is not None, "The index buffers were made from these very triangles."

        attributes = self._add_attributes(positions, layers)
        primitives = []
        for slot, indices in zip(triangles_by_slot, fan_layer.buffers, strict=True):
            primitive = self._add_primitive(TRIANGLES, attributes, positions, indices)
            # Blender draws a face whose slot does not exist with the last slot.
            if link := record.materials.get(min(slot, len(mesh.material_slots) - 1)):
                primitive.members["material"] = link.material.index
            self._extensions.append((primitive.members, FB_NGON_ENCODING, {}))
            self._fan_checksums.add(fan_checksum(indices))
            primitives.append(primitive)
        parts = [DrawnPrimitive(indices, positions, layers.get) for indices in fan_layer.buffers]
        return primitives, Fans(parts, mesh, mesh.face_slots, fan_layer.corners)

    def _add_edges_and_points(self, mesh: Mesh) -> list[_Primitive]:
        """Adds the primitives of a mesh with no faces: lines for its edges, and points for loose vertices."""
        positions = to_file_axes(mesh.positions)
        attributes = self._add_attributes(positions, {})
        loose_vertices = np.setdiff1d(np.arange(len(positions)), mesh.edges)
        return [
            self._add_primitive(mode, attributes, positions, _index_buffer(vertices, len(positions)))
            for mode, vertices in ((LINES, mesh.edges), (POINTS, loose_vertices))
            if len(vertices)
        ]

    def _add_primitive(
        self, mode: int, attributes: dict[str, int], positions: Array, indices: Array
    ) -> _Primitive:
        members = {
            "attributes": attributes,
            "indices": self._add_accessor(indices, INDEX_TARGET),
            "mode": mode,
        }
        return _Primitive(members, (mode, positions, indices))

    def _add_attributes(self, positions: Array, layers: dict[str, Array]) -> dict[str, int]:
        """Adds an accessor for the positions and for each layer, and returns a primitive's `attributes`."""
        arrays = {"POSITION": positions} | layers
        accessors = {name: self._add_accessor(values, VERTEX_TARGET) for name, values in arrays.items()}
        bounds = {"min": positions.min(axis=0).tolist(), "max": positions.max(axis=0).tolist()}
        self._tables["accessors"][accessors["POSITION"]] |= bounds
        return accessors

    def _add_accessor(self, array: Array, target: int) -> int:
        view = self._add_view(len(self._buffer), array.nbytes, target=target)
        self._buffer += array.tobytes() + bytes(-array.nbytes % 4)
        return self._append("accessors", {"bufferView": view, **accessor_members(array)})

    def _add_view(self, offset: int, length: int, **members: int) -> int:
        view = {"buffer": 0, "byteOffset": offset, "byteLength": length, **members}
        return self._append("bufferViews", view)


def _gltf_vertices(content: SceneMesh) -> tuple[Array, dict[str, Array], Array]:
    """Splits a mesh's vertices wherever their normals or UVs differ, as glTF requires.

    Returns the glTF vertices' positions, their other attributes by name, and the glTF vertex of each corner.
    """
    mesh = content.mesh
    corner_layers = {"NORMAL": to_file_axes(content.corner_normals)}
    for number, name in enumerate(mesh.uv_maps):
        corner_layers[f"TEXCOORD_{number}"] = zero_non_finite(flip_v(mesh.attributes[name].values))
    rows = np.column_stack(
        [mesh.corner_vertices, *(layer.view(np.int32) for layer in corner_layers.values())]
    )
    # Viewing each row as one opaque value lets np.unique compare whole rows at once.
    keys = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
    _, first_corners, corner_indices = np.unique(keys, return_index=True, return_inverse=True)
    positions = to_file_axes(take_rows(mesh.positions, mesh.corner_vertices[first_corners]))
    layers = {name: take_rows(layer, first_corners) for name, layer in corner_layers.items()}
    return positions, layers, corner_indices


def _index_buffer(vertices: Array, vertex_count: int) -> Array:
    """Returns flat indices of 16 or 32 bits. glTF does not allow a type's highest value as an index."""
    return vertices.ravel().astype(np.uint16 if vertex_count < 2**16 else np.uint32)
