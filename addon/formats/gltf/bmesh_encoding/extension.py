"""A mesh record to the extension object and back, in any layout."""

from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from ....mesh import Domain, check_mesh
from ....mesh.geometry import transform_normals, transform_points
from ....storage.json_tree import JsonNode, check_version
from ....storage.packing import Store, inline
from ...common.mesh_extras import EXTRAS_KEY
from ...common.space import from_file_axes, to_file_axes
from ..names import extras_member, target_names
from ..options import ReadOptions
from ..record import FORMAT_VERSION, MeshRecord
from ..storage import Document, loader, read_array
from .attributes import NORMAL_KEY, read_attributes, write_attributes
from .binary import read_binary, write_binary
from .checksums import CheckedViews, check_fingerprint, check_members
from .extras import read_extras, write_extras
from .foreign import read_foreign
from .objects import read_objects, write_objects
from .tables import StoredTables


class Layout(Enum):
    FULL = "FULL"
    COMPACT = "COMPACT"
    JSON = "JSON"
    SMALL = "SMALL"  # fans, and the rest in extras, with no extension object
    FANS = "FANS"  # triangle order alone, with no extension object


def write_extension(record: MeshRecord, layout: Layout, y_up: bool, store_view: Store) -> dict[str, Any]:
    mesh = record.mesh
    store = inline if layout is Layout.JSON else store_view
    columns, descriptions = write_attributes(mesh, store)
    extras = {"version": FORMAT_VERSION, "name": mesh.name, "attributes": descriptions} | write_extras(
        record, store
    )
    if record.source is not None:
        extras["source"] = record.source

    positions, normals = mesh.positions, mesh.custom_normals
    if record.skin_matrix is not None:
        extras["skin"] = {"matrix": record.skin_matrix.T.ravel().tolist(), "positions": store(positions)}
        positions = transform_points(positions, record.skin_matrix)
        normals = None if normals is None else transform_normals(normals, record.skin_matrix)
    if normals is not None:
        columns[Domain.CORNER][NORMAL_KEY] = to_file_axes(normals, y_up)

    in_file = replace(mesh, positions=to_file_axes(positions, y_up))
    if layout is Layout.JSON:
        extension = write_objects(in_file, columns)
    else:
        extension = write_binary(in_file, columns, store, full=layout is Layout.FULL)
    return extension | {"extras": {EXTRAS_KEY: extras}}


def read_extensions(
    extensions: list[JsonNode], gltf_mesh: JsonNode, document: Document, options: ReadOptions
) -> MeshRecord:
    """From all the extension objects of one mesh. Raises FormatError or MeshError; a result is checked."""
    extras = extras_member(extensions[0], EXTRAS_KEY)
    if not extras:
        return read_foreign(
            [read_tables(each, document) for each in extensions], gltf_mesh, document, options
        )
    check_version(extras["version"], FORMAT_VERSION)
    check_fingerprint(extras, gltf_mesh, document)
    record = _read_typed(extras, read_tables(extensions[0], CheckedViews(extras, document)), options.y_up)
    check_mesh(record.mesh)
    check_members(extensions[0], extras)
    record.tie_to_primitives(target_names(gltf_mesh))
    return record


def read_tables(extension: JsonNode, document: Document) -> StoredTables:
    read = read_objects if isinstance(extension["vertices"].value, list) else read_binary
    return read(extension, document)


def _read_typed(extras: JsonNode, tables: StoredTables, y_up: bool) -> MeshRecord:
    mesh, document = tables.mesh, tables.document
    record = MeshRecord(mesh, source=extras["source"].index() if extras["source"] else None)
    mesh.name = extras["name"].text()
    mesh.positions = from_file_axes(mesh.positions, y_up)
    mesh.attributes = read_attributes(extras["attributes"], tables)
    if NORMAL_KEY in tables.keys[Domain.CORNER]:
        mesh.custom_normals = from_file_axes(tables.values(Domain.CORNER, NORMAL_KEY, np.float32, 3), y_up)

    if skin := extras["skin"]:
        record.skin_matrix = read_array(skin["matrix"], document, np.float64, 4, 4).T
        if not np.isfinite(record.skin_matrix).all():
            raise skin["matrix"].error("must be finite")
        mesh.positions = read_array(skin["positions"], document, np.float32, len(mesh.positions), 3)
        if mesh.custom_normals is not None:
            mesh.custom_normals = transform_normals(mesh.custom_normals, np.linalg.pinv(record.skin_matrix))
    read_extras(record, extras, loader(document))
    return record
