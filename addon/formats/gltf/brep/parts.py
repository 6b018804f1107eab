"""Works around how cascadio writes an assembly: duplicated meshes, wrong face tags and generated names."""

import json
from collections import deque

from ....storage.json_tree import JsonNode
from ...common.cad_names import first_real_name
from .mesh_reader import has_cad_faces


def _is_from_open_cascade(root: JsonNode) -> bool:
    return str(root["asset"]["generator"].value).startswith("Open CASCADE")


def has_reliable_faces(root: JsonNode) -> bool:
    """Tells whether the file's TM_brep_faces tags can be trusted.

    cascadio loses count of its meshes at the first that has several primitives, and then mixes up the tags.
    """
    if not _is_from_open_cascade(root):
        return True
    return all(len(list(mesh["primitives"])) < 2 for mesh in root["meshes"])


def repeated_meshes(meshes: list[JsonNode]) -> dict[int, int]:
    """Maps the index of each duplicate CAD mesh to that of the first mesh with the same JSON.

    cascadio writes a mesh again, with the same accessors, for each placement of a part.
    """
    first_by_json: dict[str, int] = {}
    originals = {}
    for index, mesh in enumerate(meshes):
        if has_cad_faces(mesh):
            first = first_by_json.setdefault(json.dumps(mesh.value), index)
            if first != index:
                originals[index] = first
    return originals


def part_names(root: JsonNode, file_name: str) -> dict[int, str]:
    """Returns a name for each node of a file from Open CASCADE, and no names for any other file.

    A node whose name was generated takes that of its part, or else that of its assembly.
    """
    if not _is_from_open_cascade(root):
        return {}
    nodes = list(root["nodes"])
    meshes = list(root["meshes"])
    children = {child.index() for node in nodes for child in node["children"]}
    pending = deque((index, file_name) for index in range(len(nodes)) if index not in children)
    names = {}
    while pending:
        index, parent_name = pending.popleft()
        node = nodes[index]
        part_name = meshes[node["mesh"].index()]["name"].text("") if node["mesh"] else ""
        names[index] = first_real_name(node["name"].text(""), part_name, parent_name)
        pending.extend((child.index(), names[index]) for child in node["children"])
    return names
