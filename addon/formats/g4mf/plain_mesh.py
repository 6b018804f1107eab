"""Reads a mesh from the format's own terms alone, as from any other program."""

import numpy as np

from ...mesh import ActiveLayers, Attribute, AttributeType, Domain, Mesh, mesh_from_polygons
from ...mesh.arrays import Array, Floats, find, offsets_from_sizes, pair_keys
from ...mesh.geometry import unit_vectors
from ...mesh.model import MATERIAL_INDEX, UV_SEAM
from ...mesh.shading import shade_like
from ..common.space import flip_v, from_file_axes
from .binding_reader import BindingReader
from .losses import G4mfLoss
from .material_reader import Layer
from .source import Source
from .surfaces import Surface, read_seams

_MAIN_UV_MAP = "UVMap"
_FACE_SEAMS = "seam"
# Wide enough for normals that were stored as float8.
_UNIT_TOLERANCE = 0.1


def read_plain(
    source: Source, name: str, positions: Floats, surfaces: list[Surface], layers: list[list[Layer]]
) -> Mesh:
    """Surfaces share their edges again, and each is a material slot. `layers` is for each surface."""
    edges = np.concatenate([surface.edges for surface in surfaces])
    points = edges[:, 0] == edges[:, 1]
    if points.any():
        source.losses.add(G4mfLoss.G4MF_COLLAPSED_EDGES, name)
    mesh = mesh_from_polygons(
        name,
        positions,
        offsets_from_sizes(np.concatenate([np.diff(surface.offsets) for surface in surfaces])),
        np.concatenate([surface.corner_vertices for surface in surfaces]),
        edges[~points],
    )
    if len(surfaces) > 1:
        slots = np.repeat(
            np.arange(len(surfaces), dtype=np.int32), [len(each.offsets) - 1 for each in surfaces]
        )
        mesh.attributes[MATERIAL_INDEX] = Attribute(Domain.FACE, AttributeType.INT, slots)
    _add_seams(source, mesh, surfaces)
    if source.dimension > 3:
        if any(layers) or any(each.member("normals") or each.member("textureMap") for each in surfaces):
            source.losses.add(G4mfLoss.G4MF_CELL_VALUES, name)
        shade_like(mesh, np.zeros((len(mesh.corner_vertices), 3), np.float32))
        return mesh
    if any(len(surface.listed_cells.values) for surface in surfaces):
        source.losses.add(G4mfLoss.G4MF_VOLUMES, name)

    readers = [BindingReader(source, surface, len(positions)) for surface in surfaces]
    _add_layers(
        source,
        mesh,
        readers,
        [[_own_layer(each, "textureMap"), *more] for each, more in zip(surfaces, layers, strict=True)],
    )
    normals = [
        _normals(source, reader, surface)
        for reader, surface in zip(readers, surfaces, strict=True)
        if reader.has_faces
    ]
    if normals:
        shade_like(mesh, from_file_axes(np.concatenate(normals)))
    mesh.active = ActiveLayers.first_of(mesh)
    return mesh


def _own_layer(surface: Surface, key: str) -> Layer:
    old = {"topology": surface.node["topology"][key], "instances": surface.node[key]}
    return Layer(_MAIN_UV_MAP, True, surface.node[key], old)


def _add_seams(source: Source, mesh: Mesh, surfaces: list[Surface]) -> None:
    """Seams have two dimensions fewer than the file, so in 4D they are faces."""
    if not any(surface.member("seams") for surface in surfaces):
        return
    if source.dimension <= 3:
        pairs = np.concatenate([each.edges[read_seams(source, each, len(each.edges))] for each in surfaces])
        flags = find(pair_keys(mesh.edges), pair_keys(pairs)) >= 0
        mesh.attributes[UV_SEAM] = Attribute(Domain.EDGE, AttributeType.BOOLEAN, flags)
    elif source.dimension == 4:
        counts = [len(each.offsets) - 1 for each in surfaces]
        parts = [
            np.isin(np.arange(count), read_seams(source, each, count))
            for each, count in zip(surfaces, counts, strict=True)
        ]
        mesh.attributes[_FACE_SEAMS] = Attribute(Domain.FACE, AttributeType.BOOLEAN, np.concatenate(parts))
    else:
        source.losses.add(G4mfLoss.G4MF_CELL_SEAMS, mesh.name)


def _normals(source: Source, reader: BindingReader, surface: Surface) -> Floats:
    """Zero where a face is flat. In a 2D file, normals lie in the plane and say nothing about shading."""
    layer = _own_layer(surface, "normals")
    normals = reader.read(layer.binding, layer.old, 3) if source.dimension == 3 else None
    if normals is None:
        return np.zeros((len(reader.vertices), 3), np.float32)
    lengths = np.linalg.norm(normals.astype(np.float64), axis=1, keepdims=True)
    if (np.abs(lengths - 1) > _UNIT_TOLERANCE).any():
        source.repaired(surface.member("normals"), "must have unit length")
    return np.where(lengths > 0, unit_vectors(np.nan_to_num(normals).astype(np.float64)), 0).astype(
        np.float32
    )


def _add_layers(source: Source, mesh: Mesh, readers: list[BindingReader], layers: list[list[Layer]]) -> None:
    """Values go on corners. A mesh with no faces has its colours on vertices."""
    domain = Domain.CORNER if len(mesh.corner_vertices) else Domain.VERTEX
    start = 0
    for reader, surface_layers in zip(readers, layers, strict=True):
        rows = np.arange(start, start + len(reader.vertices)) if reader.has_faces else reader.vertices
        start += len(rows) * reader.has_faces
        for layer in surface_layers:
            values = reader.read(layer.binding, layer.old)
            if values is None:
                continue
            if not reader.has_faces and (layer.is_uv_map or domain is Domain.CORNER):
                source.losses.add(G4mfLoss.G4MF_LOOSE_VALUES, mesh.name)
                continue
            kind, fill = (
                (AttributeType.FLOAT2, (0, 1))
                if layer.is_uv_map
                else (AttributeType.FLOAT_COLOR, (1, 1, 1, 1))
            )
            if layer.name not in mesh.attributes:
                mesh.attributes[layer.name] = Attribute(
                    domain, kind, np.full((mesh.count(domain), len(fill)), not layer.is_uv_map, np.float32)
                )
            if mesh.attributes[layer.name].type is not kind:
                raise layer.binding.error(
                    f"cannot become the layer '{layer.name}', which holds something else"
                )
            if values.shape[1] > len(fill):
                source.losses.add(G4mfLoss.G4MF_COMPONENTS, mesh.name)
            is_grey = values.shape[1] == 1 and not layer.is_uv_map
            widened = _widened(values.repeat(3, axis=1) if is_grey else values, fill)
            mesh.attributes[layer.name].values[rows] = flip_v(widened) if layer.is_uv_map else widened


def _widened(values: Array, fill: tuple[int, ...]) -> Floats:
    """`fill` stands for missing components, and for the NaN of corners that have no value."""
    widened = np.tile(np.array(fill, np.float32), (len(values), 1))
    given = values[:, : len(fill)]
    np.copyto(widened[:, : given.shape[1]], given, where=~np.isnan(given))
    return widened
