"""Checks the members that follow from the others, and that an import therefore never reads."""

import numpy as np

from ....mesh import Topology
from ....mesh.arrays import Array, Mask, Ragged, components, find, ordered_keys, owners
from ....mesh.check import check_geometry
from ....storage.faults import Faults
from ....storage.json_tree import JsonNode
from ..storage import Document, read_array
from .extension import read_tables

_LINKS = ("vertex", "edge", "face", "next", "prev", "radial_next", "radial_prev")
_UNKNOWN = 255


def check_redundant_members(extension: JsonNode, document: Document, faults: Faults) -> None:
    tables = read_tables(extension, document)
    mesh = tables.mesh
    check_geometry(mesh)
    topology = Topology(mesh)
    if extension["loops"].value:
        with faults.noting():
            _check_links(extension["loops"], document, faults)
    with faults.noting():
        _check_manifold(extension["edges"], topology, document)
    if isinstance(extension["vertices"].value, list):
        return
    loops = np.arange(len(mesh.corner_vertices))[tables.corner_loops]
    for reference, expected in (
        (extension["vertices"]["edges"], topology.vertex_edges),
        (extension["edges"]["faces"], topology.edge_faces),
        (extension["faces"]["edges"], Ragged(mesh.face_offsets, mesh.corner_edges)),
        (extension["faces"]["loops"], Ragged(mesh.face_offsets, loops)),
    ):
        if reference:
            with faults.noting():
                _check_lists(reference, expected, document)


def _require(node: JsonNode, holds: Mask, rule: str, element: str) -> None:
    if not holds.all():
        raise node.error(f"must {rule}, but {element} {holds.argmin()} does not")


def _check_lists(reference: JsonNode, expected: Ragged, document: Document) -> None:
    """Each list may be in any order."""
    found = read_array(reference, document, np.int32, len(expected.values))
    lists = owners(expected.offsets)
    differing = np.sort(ordered_keys(lists, found.view(np.uint32))) != np.sort(
        ordered_keys(lists, expected.values)
    )
    if differing.any():
        raise reference.error(
            f"must agree with the edges and loops, but list {lists[differing.argmax()]} does not"
        )


def _check_manifold(edges: JsonNode, topology: Topology, document: Document) -> None:
    """The draft does not say whether the two faces must run opposite ways, so such edges may have either."""
    face_counts = topology.edge_uses
    if isinstance(edges.value, list):
        node = JsonNode(None, f"{edges.path}/*/manifold")
        flags = np.array([each["manifold"].flag() if each["manifold"] else _UNKNOWN for each in edges])
    elif node := edges["manifold"]:
        flags = read_array(node, document, np.uint8, len(face_counts))
    else:
        return
    is_right = (
        (flags == _UNKNOWN) | ((flags == 1) & (face_counts == 2)) | ((flags == 0) & ~topology.manifold_edges)
    )
    _require(node, is_right, "say whether two faces meet", "edge")


def _check_links(loops: JsonNode, document: Document, faults: Faults) -> None:
    links = _read_links(loops, document)
    count = len(links["next"][1])
    own, edges = np.arange(count), links["edge"][1]
    usable = set()
    for name in ("prev", "radial_next", "radial_prev"):
        with faults.noting():
            node, values = links[name]
            _require(node, (values >= 0) & (values < count), f"have a loop as each {name}", "loop")
            usable.add(name)
    for back, forth in (("prev", "next"), ("radial_prev", "radial_next")):
        if usable | {"next"} >= {back, forth}:
            with faults.noting():
                node, values = links[back]
                _require(node, links[forth][1][values] == own, f"have a {back} that undoes {forth}", "loop")
    if "radial_next" in usable:
        node, following = links["radial_next"]
        _require(node, edges[following] == edges, "have a radial_next on the same edge", "loop")
        is_joined = components(count, own, following) == find(edges, edges)
        _require(node, is_joined, "have a radial_next that goes round all of the edge", "loop")


def _read_links(loops: JsonNode, document: Document) -> dict[str, tuple[JsonNode, Array]]:
    """Where each link is in the file, and its values."""
    if isinstance(loops.value, list):
        columns = {name: np.array([loop[name].index(2**53) for loop in loops]) for name in ("id", *_LINKS)}
        return {
            name: (
                JsonNode(None, f"{loops.path}/*/{name}"),
                columns[name] if name == "edge" else find(columns[name], columns["id"]),
            )
            for name in _LINKS
        }
    count = loops["count"].index()
    if loops["topology_vertex"]:
        views = {name: loops[f"topology_{name}"] for name in _LINKS}
        return {name: (view, read_array(view, document, np.int32, count)) for name, view in views.items()}
    rows = read_array(loops["topology"], document, np.int32, count, len(_LINKS))
    return {name: (loops["topology"], column) for name, column in zip(_LINKS, rows.T, strict=True)}
