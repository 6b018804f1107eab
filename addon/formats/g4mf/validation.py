"""Checks each item of a G4MF file on its own, so that one fault does not hide the others."""

from pathlib import Path

from ...scene.losses import Losses
from ...storage.faults import Faults
from ...storage.json_tree import JsonNode
from .accessors import read_accessor
from .binding_reader import BindingReader
from .components import read_camera, read_light
from .deformation import read_amounts, read_blend, read_skin
from .material_reader import MaterialReader
from .mesh_reader import read_vertices
from .names import check_names
from .node_tree import read_tree
from .options import ReadOptions
from .scene_reader import read_source
from .source import Source
from .surfaces import read_surface
from .transforms import read_transform


def find_faults(path: Path, options: ReadOptions, faults: Faults) -> None:
    """Raises FormatError if the file cannot even be opened as G4MF."""
    source = Source(path, options, Losses())
    for table, check in (
        ("bufferViews", source.view),
        ("accessors", lambda reference: read_accessor(source, reference)),
        ("materials", lambda reference: MaterialReader(source, set()).material(reference)),
        ("meshes", lambda reference: _check_mesh(source, source.item("meshes", reference), faults)),
        ("nodes", lambda reference: _check_node(source, source.item("nodes", reference), faults)),
    ):
        with faults.noting():
            for index, item in enumerate(source.table(table)):
                with faults.noting(item.path):
                    check(JsonNode(index, item.path))
    # What is left concerns several items at once.
    for check_whole in (check_names, read_tree, read_source):
        with faults.noting():
            check_whole(source)
    for error in source.broken_rules:
        faults.add(error)


def _check_mesh(source: Source, mesh: JsonNode, faults: Faults) -> None:
    vertices = read_vertices(source, mesh)
    for node in mesh["surfaces"]:
        with faults.noting():
            reader = BindingReader(source, read_surface(source, node, len(vertices)), len(vertices))
            for binding in (node["normals"], node["textureMap"]):
                with faults.noting():
                    reader.read(binding, {})
    with faults.noting():
        read_blend(source, mesh["blend"], vertices)
        read_amounts(mesh["blend"]["amounts"], mesh["blend"])
    if mesh["skin"]:
        read_skin(source, mesh["skin"], len(vertices), ())


def _check_node(source: Source, node: JsonNode, faults: Faults) -> None:
    with faults.noting():
        read_transform(node, source.dimension)
    for child in node["children"]:
        with faults.noting():
            source.index_in("nodes", child)
    if mesh := node["meshInstance"]["mesh"] or node["mesh"]:
        source.index_in("meshes", mesh)
    if node["camera"]:
        read_camera(node["camera"])
    if node["light"]:
        read_light(source, node["light"], 1.0)
