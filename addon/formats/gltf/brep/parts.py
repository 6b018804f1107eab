"""Mends how cascadio writes an assembly: a mesh for each placement, wrong faces and made-up names."""

import json

from ....storage.json_tree import JsonNode
from ...common.cad_names import first_real_name
from .mesh_reader import has_cad_faces


def _is_from_open_cascade(root: JsonNode) -> bool:
    return str(root["asset"]["generator"].value).startswith("Open CASCADE")


def has_reliable_faces(root: JsonNode) -> bool:
    """cascadio loses count of its meshes at the first that has several primitives."""
    return not _is_from_open_cascade(root) or all(
        len(list(each["primitives"])) < 2 for each in root["meshes"]
    )


def repeated_meshes(meshes: list[JsonNode]) -> dict[int, int]:
    """For each CAD mesh that is the same as an earlier one, down to its accessors, that one."""
    firsts: dict[str, int] = {}
    found = {
        index: firsts.setdefault(json.dumps(mesh.value), index)
        for index, mesh in enumerate(meshes)
        if has_cad_faces(mesh)
    }
    return {index: first for index, first in found.items() if first != index}


def part_names(root: JsonNode, file_name: str) -> dict[int, str]:
    """For each node of a file from Open CASCADE: its own name, its part's, or that of its assembly."""
    if not _is_from_open_cascade(root):
        return {}
    nodes, meshes, names = list(root["nodes"]), list(root["meshes"]), {}
    children = {child.index() for node in nodes for child in node["children"]}
    pending = [(index, file_name) for index in range(len(nodes)) if index not in children]
    for index, above in pending:  # It grows as it is walked.
        node = nodes[index]
        part = meshes[node["mesh"].index()]["name"].text("") if node["mesh"] else ""
        names[index] = first_real_name(node["name"].text(""), part, above)
        pending += [(child.index(), names[index]) for child in node["children"]]
    return names
