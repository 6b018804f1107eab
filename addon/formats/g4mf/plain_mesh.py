"""Reads a mesh from standard G4MF alone, as for a file from another program."""

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, mesh_from_polygons
from ...mesh.arrays import Array, Floats, find_indices, offsets_from_sizes, pair_keys
from ...mesh.geometry import unit_vectors
from ...mesh.model import MATERIAL_INDEX, UV_SEAM
from ...mesh.shading import set_shading_from_normals
from ..common.space import flip_v, from_file_axes
from .binding_elements import PER_FACE_CORNER, PER_SIMPLEX_CORNER
from .binding_reader import BindingReader, OldAccessors
from .losses import G4mfLoss
from .material_reader import Layer
from .source import Source
from .surfaces import Surface, read_seams

_MAIN_UV_MAP = "UVMap"
# This face attribute holds the seams of a 4D mesh.
_FACE_SEAMS = "seam"
# The tolerance is wide enough for normals that were stored as float8.
_UNIT_LENGTH_TOLERANCE = 0.1
# These stand in for missing values and components. The UV is Blender's origin, before V is flipped.
_DEFAULT_UV = (0, 1)
_DEFAULT_COLOR = (1, 1, 1, 1)


def read_plain_mesh(
    source: Source, name: str, positions: Floats, surfaces: list[Surface], material_layers: list[list[Layer]]
) -> Mesh:
    """Joins the surfaces into one mesh. `material_layers` has the layers of each surface's materials."""
    mesh = _join_surfaces(source, name, positions, surfaces)
    _add_seams(source, mesh, surfaces)
    if source.dimension > 3:
        has_bindings = any(surface.member("normals") or surface.member("textureMap") for surface in surfaces)
        if has_bindings or any(material_layers):
            source.losses.add(G4mfLoss.G4MF_CELL_VALUES, name)
        # Normals of zero make every face flat.
        set_shading_from_normals(mesh, np.zeros((len(mesh.corner_vertices), 3), np.float32))
        return mesh
    if any(len(surface.listed_cells.values) for surface in surfaces):
        source.losses.add(G4mfLoss.G4MF_VOLUMES, name)

    readers = [BindingReader(source, surface, len(positions)) for surface in surfaces]
    layers = [
        [_main_uv_layer(surface), *layers_of_materials]
        for surface, layers_of_materials in zip(surfaces, material_layers, strict=True)
    ]
    _add_layers(source, mesh, readers, layers)
    normals = [
        _read_normals(source, reader, surface)
        for reader, surface in zip(readers, surfaces, strict=True)
        if surface.has_faces
    ]
    if normals:
        set_shading_from_normals(mesh, from_file_axes(np.concatenate(normals)))
    mesh.active = ActiveLayers.first_of(mesh)
    return mesh


def _join_surfaces(source: Source, name: str, positions: Floats, surfaces: list[Surface]) -> Mesh:
    """Returns a mesh in which the surfaces share their edges again, and each has its own material index."""
    edges = np.concatenate([surface.edges for surface in surfaces])
    is_collapsed = edges[:, 0] == edges[:, 1]
    if is_collapsed.any():
        source.losses.add(G4mfLoss.G4MF_COLLAPSED_EDGES, name)
    mesh = mesh_from_polygons(
        name,
        positions,
        offsets_from_sizes(np.concatenate([np.diff(surface.offsets) for surface in surfaces])),
        np.concatenate([surface.corner_vertices for surface in surfaces]),
        edges[~is_collapsed],
    )
    if len(surfaces) > 1:
        face_counts = [surface.face_count for surface in surfaces]
        slots = np.repeat(np.arange(len(surfaces), dtype=np.int32), face_counts)
        mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, slots)
    return mesh


def _old_accessors(surface: Surface, key: str) -> OldAccessors:
    """Returns where the 2025-09 revision has a surface's normals or texture map."""
    return {PER_FACE_CORNER: surface.node["topology"][key], PER_SIMPLEX_CORNER: surface.node[key]}


def _main_uv_layer(surface: Surface) -> Layer:
    return Layer(_MAIN_UV_MAP, True, surface.node["textureMap"], _old_accessors(surface, "textureMap"))


def _add_seams(source: Source, mesh: Mesh, surfaces: list[Surface]) -> None:
    """Adds the seam attribute. Seams have two dimensions fewer than the file, so in 4D they are faces."""
    if not any(surface.member("seams") for surface in surfaces):
        return
    if source.dimension <= 3:
        seam_edges = [surface.edges[read_seams(source, surface, len(surface.edges))] for surface in surfaces]
        is_seam = find_indices(pair_keys(mesh.edges), pair_keys(np.concatenate(seam_edges))) >= 0
        mesh.attributes[UV_SEAM] = Attribute(Domain.EDGE, AttributeType.BOOLEAN, is_seam)
    elif source.dimension == 4:
        masks = [
            np.isin(np.arange(surface.face_count), read_seams(source, surface, surface.face_count))
            for surface in surfaces
        ]
        mesh.attributes[_FACE_SEAMS] = Attribute(Domain.FACE, AttributeType.BOOLEAN, np.concatenate(masks))
    else:
        source.losses.add(G4mfLoss.G4MF_CELL_SEAMS, mesh.name)


def _read_normals(source: Source, reader: BindingReader, surface: Surface) -> Floats:
    """Returns a unit normal for each corner of the surface, or zero where its face is to be shaded flat."""
    normals = None
    # In a 2D file, normals lie in the plane and say nothing about shading.
    if source.dimension == 3:
        normals = reader.read(surface.node["normals"], _old_accessors(surface, "normals"), 3)
    if normals is None:
        return np.zeros((len(reader.vertices), 3), np.float32)
    lengths = np.linalg.norm(normals.astype(np.float64), axis=1, keepdims=True)
    if (np.abs(lengths - 1) > _UNIT_LENGTH_TOLERANCE).any():
        source.note_broken_rule(surface.member("normals"), "must have unit length")
    unit_normals = unit_vectors(np.nan_to_num(normals).astype(np.float64))
    return np.where(lengths > 0, unit_normals, 0).astype(np.float32)


def _add_layers(source: Source, mesh: Mesh, readers: list[BindingReader], layers: list[list[Layer]]) -> None:
    """Adds each surface's UV maps and colours on corners. A mesh with no faces gets colours on vertices."""
    domain = Domain.CORNER if len(mesh.corner_vertices) else Domain.VERTEX
    first_corner = 0
    for reader, surface_layers in zip(readers, layers, strict=True):
        rows = reader.vertices
        if reader.has_faces:
            rows = np.arange(first_corner, first_corner + len(reader.vertices))
            first_corner += len(rows)
        for layer in surface_layers:
            values = reader.read(layer.binding, layer.old_accessors)
            if values is None:
                continue
            if not reader.has_faces and (layer.is_uv_map or domain is Domain.CORNER):
                source.losses.add(G4mfLoss.G4MF_LOOSE_VALUES, mesh.name)
                continue
            attribute = _attribute_for(mesh, layer, domain)
            if values.shape[1] > attribute.values.shape[1]:
                source.losses.add(G4mfLoss.G4MF_COMPONENTS, mesh.name)
            attribute.values[rows] = _to_uvs(values) if layer.is_uv_map else _to_colors(values)


def _attribute_for(mesh: Mesh, layer: Layer, domain: Domain) -> Attribute:
    """Returns the mesh's attribute for a layer. A missing one is added, with UVs of zero or with white."""
    attribute_type = AttributeType.FLOAT2 if layer.is_uv_map else AttributeType.FLOAT_COLOR
    if layer.name not in mesh.attributes:
        count = mesh.count(domain)
        values = np.zeros((count, 2), np.float32) if layer.is_uv_map else np.ones((count, 4), np.float32)
        mesh.attributes[layer.name] = Attribute(domain, attribute_type, values)
    if mesh.attributes[layer.name].type is not attribute_type:
        raise layer.binding.error(f"cannot become the layer '{layer.name}', which holds something else")
    return mesh.attributes[layer.name]


def _to_uvs(values: Array) -> Floats:
    return flip_v(_fill_missing(values, _DEFAULT_UV))


def _to_colors(values: Array) -> Floats:
    is_grey = values.shape[1] == 1
    return _fill_missing(values.repeat(3, axis=1) if is_grey else values, _DEFAULT_COLOR)


def _fill_missing(values: Array, default: tuple[int, ...]) -> Floats:
    """Returns rows as wide as `default`, which replaces missing components and the NaN of unbound corners."""
    filled = np.tile(np.array(default, np.float32), (len(values), 1))
    kept = values[:, : len(default)]
    np.copyto(filled[:, : kept.shape[1]], kept, where=~np.isnan(kept))
    return filled
