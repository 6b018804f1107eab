"""`extras.polykeep` on a mesh and its surfaces: what brings it back whole, and the format cannot say."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh, VertexGroup
from ...mesh.arrays import (
    Array,
    Floats,
    Indices,
    is_all_zero,
    members_by_key,
    offsets_from_sizes,
    pick,
    sizes_from_offsets,
)
from ...mesh.model import ATTRIBUTE_TYPES, DOMAINS, MATERIAL_INDEX, UV_SEAM, typed_attribute
from ...storage.json_tree import JsonNode, check_version
from ...storage.limits import MAX_STRING_BYTES
from ...storage.patches import read_patched, write_patch
from ..common.mesh_extras import read_mesh_extras, write_mesh_extras
from ..common.space import flip_v, from_file_axes, uvs_that_change
from .accessors import load_exactly, read_accessor, read_indices
from .binding_reader import BindingReader
from .names import own_extras
from .options import FORMAT_VERSION
from .source import Source
from .surface_layout import SurfaceLayout, turned_corners
from .surfaces import Surface, read_seams
from .target import Target


def main_uv_map(mesh: Mesh) -> str | None:
    """The one that becomes the surfaces' texture map."""
    names = mesh.uv_maps if len(mesh.corner_vertices) else []
    return mesh.active.render_uv_map if mesh.active.render_uv_map in names else next(iter(names), None)


def seam_flags(mesh: Mesh) -> Attribute | None:
    return typed_attribute(mesh, UV_SEAM, Domain.EDGE, AttributeType.BOOLEAN)


def write_surface_extras(target: Target, surface: SurfaceLayout) -> dict[str, Any]:
    extras: dict[str, Any] = {} if surface.slot is None else {"slot": surface.slot}
    if target.options.topology:
        if surface.edges is not None and len(surface.edges) and surface.edges[-1] != len(surface.edges) - 1:
            extras["edges"] = target.store_indices(surface.edges)
        if surface.is_turned:
            extras["turns"] = target.store_indices(surface.turns)
    return extras


def write_whole(
    target: Target, mesh: Mesh, written_uvs: Floats | None, keys_read_back: dict[int, Floats]
) -> dict[str, Any]:
    descriptions, main, seams = [], main_uv_map(mesh), seam_flags(mesh)
    for name, attribute in mesh.attributes.items():
        description: dict[str, Any] = {
            "name": name,
            "domain": attribute.domain.value,
            "type": attribute.type.name,
        }
        if name == main and written_uvs is not None:
            description["from"] = "textureMap"
            if (changed := uvs_that_change(attribute.values, written_uvs)).any():
                description["exact"] = write_patch(attribute.values, changed, target.store)
        elif attribute is seams:
            description["from"] = "seams"
        elif not is_all_zero(attribute.values):
            description["values"] = target.store(attribute.values)
        descriptions.append(description)
    extras = {"version": FORMAT_VERSION, "edgeCount": len(mesh.edges), "attributes": descriptions}
    if mesh.vertex_groups:
        extras["vertexGroups"] = [
            {"name": group.name, "locked": group.locked} for group in mesh.vertex_groups
        ]
    if mesh.custom_normals is not None:
        extras["customNormals"] = True
    return extras | write_mesh_extras(mesh, target.store, keys_read_back)


class WholeReader:
    """Raises FormatError where the extras no longer fit the surfaces."""

    def __init__(self, source: Source, node: JsonNode, positions: Floats, surfaces: list[Surface]) -> None:
        self._source = source
        self._extras = own_extras(node)
        self._positions = positions
        self._surfaces = surfaces
        self._with_faces = [surface for surface in surfaces if len(surface.corner_vertices)]
        self._load = partial(load_exactly, source)
        self._edge_ids: list[Indices | None] = []
        self._corners: list[Indices | None] = []

    def read(self, name: str, groups: list[VertexGroup], shapes: list[Floats]) -> Mesh:
        extras = self._extras
        check_version(extras["version"], FORMAT_VERSION)
        mesh = self._read_geometry(name)
        for description in extras["attributes"]:
            mesh.attributes[description["name"].text()] = self._read_attribute(mesh, description)
        if extras["customNormals"].flag(False):
            mesh.custom_normals = from_file_axes(self._bound(mesh, "normals", 3))
        by_name = {group.name: group for group in groups}
        mesh.vertex_groups = [
            replace(each["name"].choice(by_name), locked=each["locked"].flag())
            for each in extras["vertexGroups"]
        ]
        read_mesh_extras(mesh, extras, self._load, dict(enumerate(shapes, start=1)))
        if max(len(mesh.shape_keys) - 1, 0) != len(shapes):
            raise extras["shapeKeys"].error("must have a key for each blend shape")
        return mesh

    def _read_geometry(self, name: str) -> Mesh:
        edges = self._read_edges()
        count = sum(len(surface.offsets) - 1 for surface in self._with_faces)
        stored = next(
            (each for each in self._extras["attributes"] if each["name"].text() == MATERIAL_INDEX), None
        )
        slots = (
            np.zeros(count, np.int32) if stored is None else self._load(stored["values"], np.int32, count, 1)
        )
        face_lists = list(members_by_key(slots).values())
        if [len(faces) for faces in face_lists] != [len(surface.offsets) - 1 for surface in self._with_faces]:
            raise self._extras.error("must have material slots that match the surfaces")

        sizes = _joined(count, face_lists, [sizes_from_offsets(each.offsets) for each in self._with_faces])
        offsets, vertices, corner_edges = offsets_from_sizes(sizes), [], []
        for surface, faces in zip(self._with_faces, face_lists, strict=True):
            if surface.corner_edges is None:
                raise surface.node.error("must have geometry")
            turns = self._load(own_extras(surface.node)["turns"], np.int32, len(faces), 1)
            is_whole = len(faces) == count and not turns.any()
            self._corners.append(None if is_whole else turned_corners(offsets, faces, turns))
            ids = self._edge_ids[self._surfaces.index(surface)]
            vertices.append(surface.corner_vertices)
            corner_edges.append(surface.corner_edges if ids is None else pick(ids, surface.corner_edges))
        of_corners = partial(_joined, offsets[-1], self._corners)
        return Mesh(name, self._positions, edges, offsets, of_corners(vertices), of_corners(corner_edges))

    def _read_edges(self) -> Indices:
        count = self._extras["edgeCount"].index(below=sum(len(each.edges) for each in self._surfaces) + 1)
        for surface in self._surfaces:
            reference = own_extras(surface.node)["edges"]
            ids = read_indices(self._source, reference, count) if reference else None
            if len(surface.edges) > count if ids is None else len(ids) != len(surface.edges):
                raise reference.error("must number every edge of the surface")
            self._edge_ids.append(ids)
        return _joined(count, self._edge_ids, [surface.edges for surface in self._surfaces])

    def _read_attribute(self, mesh: Mesh, description: JsonNode) -> Attribute:
        domain = description["domain"].choice(DOMAINS)
        kind = description["type"].choice(ATTRIBUTE_TYPES)
        origin, count = description["from"].text(""), mesh.count(domain)
        if origin == "textureMap":
            values = read_patched(
                flip_v(self._bound(mesh, "textureMap", 2)), description["exact"], self._load
            )
        elif origin == "seams":
            values = np.zeros(len(mesh.edges), bool)
            for surface, ids in zip(self._surfaces, self._edge_ids, strict=True):
                seams = read_seams(self._source, surface, len(surface.edges))
                values[seams if ids is None else ids[seams]] = True
        else:
            reference = description["values"]
            width = kind.width or (read_accessor(self._source, reference).shape[1] if reference else 1)
            if width > MAX_STRING_BYTES:
                raise reference.error(f"must hold strings of at most {MAX_STRING_BYTES} bytes")
            values = self._load(reference, kind.dtype, count, width)
            values = values if kind.width else values.reshape(count, width)
        return Attribute(domain, kind, values)

    def _bound(self, mesh: Mesh, key: str, width: int) -> Floats:
        parts = []
        for surface in self._with_faces:
            reader = BindingReader(self._source, surface, len(self._positions))
            bound = reader.read(surface.node[key], {"topology": surface.node["topology"][key]}, width)
            if bound is None or reader.is_short:
                raise surface.node[key].error("is missing" if bound is None else "must bind every corner")
            parts.append(bound)
        return (
            _joined(len(mesh.corner_vertices), self._corners, parts)
            if parts
            else np.empty((0, width), np.float32)
        )


def _joined(count: int, places: Sequence[Indices | None], parts: list[Array]) -> Array:
    """Each surface's rows in their places; None counts from 0. Rows that no surface has are -1."""
    if len(parts) == 1 and places[0] is None and len(parts[0]) == count:
        return parts[0]
    whole = np.full((count, *parts[0].shape[1:]), -1, parts[0].dtype) if parts else np.empty(0, np.int32)
    for rows, part in zip(places, parts, strict=True):
        whole[slice(len(part)) if rows is None else rows] = part
    return whole
