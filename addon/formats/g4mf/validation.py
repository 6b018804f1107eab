"""Checks each item of a G4MF file on its own, so that one fault does not hide the others."""

from collections.abc import Callable
from pathlib import Path

from ...scene.losses import Losses
from ...storage.faults import Faults
from ...storage.json_tree import JsonNode
from .accessors import read_accessor
from .binding_reader import BindingReader
from .blend_shapes import read_blend_amounts, read_blend_shapes
from .components import read_camera, read_light
from .material_reader import MaterialReader
from .mesh_reader import read_vertices
from .names import check_names
from .node_tree import read_tree
from .options import ReadOptions
from .scene_reader import read_source
from .skins import read_skin
from .source import Source
from .surfaces import read_surface
from .transforms import read_transform


def find_faults(path: Path, options: ReadOptions, faults: Faults) -> None:
    """Adds every rule that the file breaks to `faults`. Raises FormatError if it cannot even be opened."""
    source = Source(path, options, Losses())
    # Each check takes a reference to one item of its table.
    item_checks: dict[str, Callable[[JsonNode], object]] = {
        "bufferViews": source.read_buffer_view,
        "accessors": lambda reference: read_accessor(source, reference),
        "materials": lambda reference: MaterialReader(source, set()).read(reference),
        "meshes": lambda reference: _check_mesh(source, source.item("meshes", reference), faults),
        "nodes": lambda reference: _check_node(source, source.item("nodes", reference), faults),
    }
    for table, check_item in item_checks.items():
        with faults.collecting():
            for index, item in enumerate(source.table(table)):
                with faults.collecting(item.path):
                    check_item(JsonNode(index, item.path))
    # The remaining rules concern several items at once.
    for check_file in (check_names, read_tree, read_source):
        with faults.collecting():
            check_file(source)
    for error in source.broken_rules:
        faults.add(error)


def _check_mesh(source: Source, mesh: JsonNode, faults: Faults) -> None:
    vertices = read_vertices(source, mesh)
    for surface in mesh["surfaces"]:
        with faults.collecting():
            reader = BindingReader(source, read_surface(source, surface, len(vertices)), len(vertices))
            for binding in (surface["normals"], surface["textureMap"]):
                with faults.collecting():
                    reader.read(binding, old_accessors={})
    with faults.collecting():
        read_blend_shapes(source, mesh["blend"], vertices)
        read_blend_amounts(mesh["blend"]["amounts"], mesh["blend"])
    if mesh["skin"]:
        read_skin(source, mesh["skin"], len(vertices), bone_names=())


def _check_node(source: Source, node: JsonNode, faults: Faults) -> None:
    with faults.collecting():
        read_transform(node, source.dimension)
    for child in node["children"]:
        with faults.collecting():
            source.index_in("nodes", child)
    if mesh := node["meshInstance"]["mesh"] or node["mesh"]:
        source.index_in("meshes", mesh)
    if node["camera"]:
        read_camera(node["camera"])
    if node["light"]:
        read_light(source, node["light"], scale=1.0)
