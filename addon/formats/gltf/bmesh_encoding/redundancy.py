"""Validates the extension's redundant members. They follow from the others, so an import never reads them."""

from typing import NamedTuple

import numpy as np

from ....mesh import Topology
from ....mesh.arrays import (
    Array,
    Mask,
    Ragged,
    connected_components,
    find_indices,
    list_indices,
    ordered_keys,
)
from ....mesh.check import check_geometry
from ....storage.faults import Faults
from ....storage.json_tree import JsonNode
from ..storage import Document, read_array
from ..structure import JSON_INTEGER_LIMIT
from .extension import read_tables
from .tables import LOOP_LINKS

# An edge's `manifold` flag has this value if the writer did not work it out.
_MANIFOLD_UNKNOWN = 255


class _Link(NamedTuple):
    """One link of all the loops, such as `next`: where it is in the file, and its value for each loop."""

    node: JsonNode
    values: Array


def check_redundant_members(extension: JsonNode, document: Document, faults: Faults) -> None:
    """Adds to `faults` the loop links, manifold flags and adjacency lists that disagree with the mesh."""
    tables = read_tables(extension, document)
    mesh = tables.mesh
    check_geometry(mesh)
    topology = Topology(mesh)
    if extension["loops"].value:
        with faults.collecting():
            _check_links(extension["loops"], document, faults)
    with faults.collecting():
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
            with faults.collecting():
                _check_lists(reference, expected, document)


def _require(node: JsonNode, holds: Mask, rule: str, element: str) -> None:
    """Raises an error that names the first element for which a rule does not hold."""
    if not holds.all():
        raise node.error(f"must {rule}, but {element} {holds.argmin()} does not")


def _check_lists(reference: JsonNode, expected: Ragged, document: Document) -> None:
    """Checks that a view holds the expected adjacency lists. Each list may be in any order."""
    stored = read_array(reference, document, np.int32, len(expected.values))
    lists = list_indices(expected.offsets)
    stored_keys = np.sort(ordered_keys(lists, stored.view(np.uint32)))
    expected_keys = np.sort(ordered_keys(lists, expected.values))
    differs = stored_keys != expected_keys
    if differs.any():
        raise reference.error(
            f"must agree with the edges and loops, but list {lists[differs.argmax()]} does not"
        )


def _check_manifold(edges: JsonNode, topology: Topology, document: Document) -> None:
    """Checks each edge's `manifold` flag.

    The draft does not say whether the two faces of a manifold edge must run along it in opposite directions.
    Where they run in the same direction, either value is accepted.
    """
    face_counts = topology.edge_uses
    if isinstance(edges.value, list):
        node = JsonNode(None, f"{edges.path}/*/manifold")
        members = (edge["manifold"] for edge in edges)
        flags = np.array([member.flag() if member else _MANIFOLD_UNKNOWN for member in members])
    elif edges["manifold"]:
        node = edges["manifold"]
        flags = read_array(node, document, np.uint8, len(face_counts))
    else:
        return
    is_rightly_set = (flags == 1) & (face_counts == 2)
    is_rightly_clear = (flags == 0) & ~topology.manifold_edges
    is_right = is_rightly_set | is_rightly_clear | (flags == _MANIFOLD_UNKNOWN)
    _require(node, is_right, "say whether two faces meet", "edge")


def _check_links(loops: JsonNode, document: Document, faults: Faults) -> None:
    """Checks the `prev`, `radial_next` and `radial_prev` links of the loops."""
    links = _read_links(loops, document)
    count = len(links["next"].values)
    loop_indices = np.arange(count)
    # Reading the tables has already checked `next`.
    in_range = {"next"}
    for name in ("prev", "radial_next", "radial_prev"):
        with faults.collecting():
            node, values = links[name]
            _require(node, (values >= 0) & (values < count), f"have a loop as each {name}", "loop")
            in_range.add(name)
    for backward, forward in (("prev", "next"), ("radial_prev", "radial_next")):
        if backward in in_range and forward in in_range:
            with faults.collecting():
                node, values = links[backward]
                leads_back = links[forward].values[values] == loop_indices
                _require(node, leads_back, f"have a {backward} that is the reverse of {forward}", "loop")
    if "radial_next" in in_range:
        edges = links["edge"].values
        node, radial_next = links["radial_next"]
        _require(node, edges[radial_next] == edges, "have a radial_next on the same edge", "loop")
        # The lowest loop that the radial cycle reaches must be the first loop of the edge.
        is_joined = connected_components(count, loop_indices, radial_next) == find_indices(edges, edges)
        _require(node, is_joined, "have a radial_next that goes round all of the edge", "loop")


def _read_links(loops: JsonNode, document: Document) -> dict[str, _Link]:
    """Reads all the links of the loops, by name, from any layout."""
    if isinstance(loops.value, list):
        return _read_json_links(loops)
    count = loops["count"].index()
    if loops["topology_vertex"]:
        views = {name: loops[f"topology_{name}"] for name in LOOP_LINKS}
        return {
            name: _Link(view, read_array(view, document, np.int32, count)) for name, view in views.items()
        }
    rows = read_array(loops["topology"], document, np.int32, count, len(LOOP_LINKS))
    return {name: _Link(loops["topology"], column) for name, column in zip(LOOP_LINKS, rows.T, strict=True)}


def _read_json_links(loops: JsonNode) -> dict[str, _Link]:
    """Reads the links of the JSON layout, with the ids of loops turned into indices."""

    def read_ids(name: str) -> Array:
        return np.array([loop[name].index(JSON_INTEGER_LIMIT) for loop in loops])

    loop_ids = read_ids("id")
    links = {}
    for name in LOOP_LINKS:
        # Edges are only compared with each other, so their ids will do.
        values = read_ids(name) if name == "edge" else find_indices(read_ids(name), loop_ids)
        links[name] = _Link(JsonNode(None, f"{loops.path}/*/{name}"), values)
    return links
