"""Converts a mesh record to the extension object and back, in any layout."""

from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np

from ....mesh import Domain, check_mesh
from ....mesh.geometry import transform_normals, transform_points
from ....storage.json_tree import JsonNode, check_version
from ....storage.packing import Store, to_json_lists
from ...common.mesh_extras import EXTRAS_KEY
from ...common.space import from_file_axes, to_file_axes
from ..names import extras_member, target_names
from ..options import ReadOptions
from ..record import MESH_VERSION, MeshRecord
from ..storage import Document, loader, read_array
from .attributes import NORMAL_KEY, read_attributes, write_attributes
from .binary import read_binary, write_binary
from .checksums import CheckedViews, check_fingerprint, check_members
from .extras import read_extras, write_extras
from .foreign import read_foreign
from .objects import read_objects, write_objects
from .tables import StoredTables


class Layout(Enum):
    """The ways in which an export can store topology."""

    # Buffer views hold every array of the draft.
    FULL = "FULL"
    # Buffer views hold the arrays from which the others follow.
    COMPACT = "COMPACT"
    # Each vertex, edge, loop and face is a JSON object.
    JSON = "JSON"
    # There is no extension object. Fans hold the polygons, and the extras hold the rest.
    SMALL = "SMALL"
    # There is no extension object, only the order of the triangles.
    FANS = "FANS"


def write_extension(record: MeshRecord, layout: Layout, y_up: bool, store_view: Store) -> dict[str, Any]:
    """Returns the extension object for a mesh. In a binary layout, its arrays go to `store_view`."""
    mesh = record.mesh
    store = to_json_lists if layout is Layout.JSON else store_view
    columns, descriptions = write_attributes(mesh, store)
    extras = {"version": MESH_VERSION, "name": mesh.name, "attributes": descriptions}
    extras |= write_extras(record, store)
    if record.source is not None:
        extras["source"] = record.source

    positions = mesh.positions
    normals = mesh.custom_normals
    if record.skin_matrix is not None:
        extras["skin"] = {"matrix": record.skin_matrix.T.ravel().tolist(), "positions": store(positions)}
        positions = transform_points(positions, record.skin_matrix)
        if normals is not None:
            normals = transform_normals(normals, record.skin_matrix)
    if normals is not None:
        columns[Domain.CORNER][NORMAL_KEY] = to_file_axes(normals, y_up)

    file_mesh = replace(mesh, positions=to_file_axes(positions, y_up))
    if layout is Layout.JSON:
        extension = write_objects(file_mesh, columns)
    else:
        extension = write_binary(file_mesh, columns, store, full=layout is Layout.FULL)
    return extension | {"extras": {EXTRAS_KEY: extras}}


def read_extensions(
    extensions: list[JsonNode], gltf_mesh: JsonNode, document: Document, options: ReadOptions
) -> MeshRecord:
    """Reads a mesh from all of its extension objects. The result has passed `check_mesh`.

    Raises FormatError or MeshError if the data is damaged, or no longer matches the primitives.
    """
    extras = extras_member(extensions[0], EXTRAS_KEY)
    if not extras:
        all_tables = [read_tables(extension, document) for extension in extensions]
        return read_foreign(all_tables, gltf_mesh, document, options)
    check_version(extras["version"], MESH_VERSION)
    check_fingerprint(extras, gltf_mesh, document)
    tables = read_tables(extensions[0], CheckedViews(extras, document))
    record = _read_with_extras(extras, tables, options.y_up)
    check_mesh(record.mesh)
    check_members(extensions[0], extras)
    record.tie_to_primitives(target_names(gltf_mesh))
    return record


def read_tables(extension: JsonNode, document: Document) -> StoredTables:
    """Reads the geometry of one extension object, in whichever layout it has."""
    if isinstance(extension["vertices"].value, list):
        return read_objects(extension, document)
    return read_binary(extension, document)


def _read_with_extras(extras: JsonNode, tables: StoredTables, y_up: bool) -> MeshRecord:
    """Completes a mesh that Polykeep wrote, whose extras give the name and type of each column."""
    mesh = tables.mesh
    document = tables.document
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
