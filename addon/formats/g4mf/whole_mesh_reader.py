"""Restores a mesh exactly as it was exported, from its surfaces and their `extras.polykeep`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...mesh import Attribute, AttributeType, Mesh, VertexGroup
from ...mesh.arrays import (
    Array,
    Floats,
    Indices,
    Mask,
    members_by_key,
    offsets_from_sizes,
    sizes_from_offsets,
    take_rows,
)
from ...mesh.model import ATTRIBUTE_TYPES, DOMAINS, MATERIAL_INDEX
from ...storage.json_tree import JsonNode, check_version
from ...storage.limits import MAX_STRING_BYTES
from ...storage.patches import read_patched
from ..common.mesh_extras import read_mesh_extras
from ..common.space import flip_v, from_file_axes
from .accessors import read_accessor, read_extras_array, read_indices
from .binding_elements import PER_FACE_CORNER
from .binding_reader import BindingReader
from .names import polykeep_extras
from .options import MESH_VERSION
from .source import Source
from .surface_layout import turned_corners
from .surfaces import Surface, read_seams


class WholeMeshReader:
    """Reads one mesh that has Polykeep's extras."""

    def __init__(self, source: Source, node: JsonNode, positions: Floats, surfaces: list[Surface]) -> None:
        self._source = source
        self._extras = polykeep_extras(node)
        self._positions = positions
        self._surfaces = surfaces
        self._surfaces_with_faces = [surface for surface in surfaces if surface.has_faces]
        self._load = partial(read_extras_array, source)
        # These give the mesh's index for each edge and corner of a surface. None means counting from 0.
        self._edge_indices: dict[Surface, Indices | None] = {}
        self._corner_indices: dict[Surface, Indices | None] = {}

    def read(self, name: str, skin_groups: list[VertexGroup], shape_positions: list[Floats]) -> Mesh:
        """Returns the mesh. Raises FormatError if the extras no longer fit the standard G4MF data."""
        extras = self._extras
        check_version(extras["version"], MESH_VERSION)
        mesh = self._read_geometry(name)
        for record in extras["attributes"]:
            mesh.attributes[record["name"].text()] = self._read_attribute(mesh, record)
        if extras["customNormals"].flag(False):
            mesh.custom_normals = from_file_axes(self._read_corner_values(mesh, "normals", 3))
        groups_by_name = {group.name: group for group in skin_groups}
        mesh.vertex_groups = [
            replace(record["name"].choice(groups_by_name), locked=record["locked"].flag())
            for record in extras["vertexGroups"]
        ]
        # Shape key 0 is the basis, which has no blend shape.
        read_mesh_extras(mesh, extras, self._load, dict(enumerate(shape_positions, start=1)))
        if len(mesh.shape_keys[1:]) != len(shape_positions):
            raise extras["shapeKeys"].error("must have a key for each blend shape")
        return mesh

    def _read_geometry(self, name: str) -> Mesh:
        """Returns a mesh with its edges, faces and corners in their original order, and no attributes."""
        surfaces = self._surfaces_with_faces
        edges = self._read_edges()
        face_count = sum(surface.face_count for surface in surfaces)
        face_indices = self._read_face_indices(face_count)
        face_sizes = [sizes_from_offsets(surface.offsets) for surface in surfaces]
        offsets = offsets_from_sizes(_merge_rows(face_count, face_indices, face_sizes))

        corner_edges = []
        for surface, faces in zip(surfaces, face_indices, strict=True):
            if surface.corner_edges is None:
                raise surface.node.error("must have geometry")
            turns = self._load(polykeep_extras(surface.node)["turns"], np.int32, len(faces), 1)
            is_in_mesh_order = len(faces) == face_count and not turns.any()
            corners = None if is_in_mesh_order else turned_corners(offsets, faces, turns)
            self._corner_indices[surface] = corners
            corner_edges.append(self._to_mesh_edges(surface, surface.corner_edges))
        return Mesh(
            name,
            self._positions,
            edges,
            offsets,
            self._merge_corners(offsets[-1], [surface.corner_vertices for surface in surfaces]),
            self._merge_corners(offsets[-1], corner_edges),
        )

    def _read_edges(self) -> Indices:
        """Returns the mesh's edges, and notes where each surface's edges are among them."""
        surface_edges = [surface.edges for surface in self._surfaces]
        edge_count = self._extras["edgeCount"].index(below=sum(map(len, surface_edges)) + 1)
        for surface in self._surfaces:
            reference = polykeep_extras(surface.node)["edges"]
            indices = read_indices(self._source, reference, edge_count) if reference else None
            fits = len(surface.edges) <= edge_count if indices is None else len(indices) == len(surface.edges)
            if not fits:
                raise reference.error("must number every edge of the surface")
            self._edge_indices[surface] = indices
        return _merge_rows(edge_count, list(self._edge_indices.values()), surface_edges)

    def _read_face_indices(self, face_count: int) -> list[Indices]:
        """Returns the mesh's indices of each surface's faces, which follow from the material indices."""
        for record in self._extras["attributes"]:
            if record["name"].text() == MATERIAL_INDEX:
                slots = self._load(record["values"], np.int32, face_count, 1)
                break
        else:
            slots = np.zeros(face_count, np.int32)
        face_indices = list(members_by_key(slots).values())
        surface_sizes = [surface.face_count for surface in self._surfaces_with_faces]
        if [len(faces) for faces in face_indices] != surface_sizes:
            raise self._extras.error("must have material slots that match the surfaces")
        return face_indices

    def _to_mesh_edges(self, surface: Surface, edges: Indices) -> Indices:
        """Converts indices into a surface's edges to indices into the mesh's edges."""
        indices = self._edge_indices[surface]
        return edges if indices is None else take_rows(indices, edges)

    def _merge_corners(self, corner_count: int, surface_values: list[Array]) -> Array:
        """Merges the corner values of the surfaces that have faces into the mesh's order of corners."""
        return _merge_rows(corner_count, list(self._corner_indices.values()), surface_values)

    def _read_attribute(self, mesh: Mesh, record: JsonNode) -> Attribute:
        domain = record["domain"].choice(DOMAINS)
        attribute_type = record["type"].choice(ATTRIBUTE_TYPES)
        origin = record["from"].text("")
        values: Array
        if origin == "textureMap":
            uvs = flip_v(self._read_corner_values(mesh, "textureMap", 2))
            values = read_patched(uvs, record["exact"], self._load)
        elif origin == "seams":
            values = self._read_seams(mesh)
        else:
            values = self._read_stored_values(record["values"], attribute_type, mesh.count(domain))
        return Attribute(domain, attribute_type, values)

    def _read_seams(self, mesh: Mesh) -> Mask:
        is_seam = np.zeros(len(mesh.edges), bool)
        for surface in self._surfaces:
            seams = read_seams(self._source, surface, len(surface.edges))
            is_seam[self._to_mesh_edges(surface, seams)] = True
        return is_seam

    def _read_stored_values(self, reference: JsonNode, attribute_type: AttributeType, count: int) -> Array:
        if attribute_type.width:
            return self._load(reference, attribute_type.dtype, count, attribute_type.width)
        # Strings have no fixed width. Each is a row of bytes, as wide as the accessor's vectorSize.
        width = read_accessor(self._source, reference).shape[1] if reference else 1
        if width > MAX_STRING_BYTES:
            raise reference.error(f"must hold strings of at most {MAX_STRING_BYTES} bytes")
        return self._load(reference, attribute_type.dtype, count, width).reshape(count, width)

    def _read_corner_values(self, mesh: Mesh, key: str, width: int) -> Floats:
        """Returns the normals or the texture map of all surfaces, with a row for each mesh corner."""
        if not self._surfaces_with_faces:
            return np.empty((0, width), np.float32)
        surface_values = []
        for surface in self._surfaces_with_faces:
            reader = BindingReader(self._source, surface, len(self._positions))
            binding = surface.node[key]
            values = reader.read(binding, {PER_FACE_CORNER: surface.node["topology"][key]}, width)
            if values is None:
                raise binding.error("is missing")
            if reader.has_unbound_corners:
                raise binding.error("must bind every corner")
            surface_values.append(values)
        return self._merge_corners(len(mesh.corner_vertices), surface_values)


def _merge_rows(count: int, destinations: Sequence[Indices | None], parts: list[Array]) -> Array:
    """Returns `count` rows, with the rows of each part at its destination indices, and -1 in all others.

    A destination of None counts from 0.
    """
    if not parts:
        return np.empty(0, np.int32)
    if len(parts) == 1 and destinations[0] is None and len(parts[0]) == count:
        return parts[0]
    merged = np.full((count, *parts[0].shape[1:]), -1, parts[0].dtype)
    for rows, part in zip(destinations, parts, strict=True):
        merged[slice(len(part)) if rows is None else rows] = part
    return merged
