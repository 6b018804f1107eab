"""Writes and verifies the checksums of the transforms, the animation and the skins in a glTF file."""

import json
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

import numpy as np

from ...mesh.arrays import Array
from ...storage.json_tree import FormatError, JsonNode
from ..common.edits import CHECKSUMS_KEY, FileNode, checksum, combined, mark_edits, write_checksums
from ..common.mesh_extras import EXTRAS_KEY
from .container import write_glb
from .names import extras_member
from .primitives import uses_draco
from .scene_extras import NodeExtras
from .standalone.document import FileDocument
from .storage import Document
from .structure import check_structure


def add_checksums(path: Path, node_extras: Mapping[int, NodeExtras]) -> None:
    """Checks a file that was just written, and adds the checksums of what an import will read from it."""
    document = FileDocument(path, allow_outside_files=False)
    check_structure(document.root)
    items = list(document.root["nodes"])
    # Another add-on may have replaced a node's extras.
    intact = {
        index: extras for index, extras in node_extras.items() if extras_member(items[index], EXTRAS_KEY)
    }
    nodes = _NodeReader(document.root, document).read(intact)
    written = write_checksums(list(nodes.values()))
    for index, node in nodes.items():
        if node in written:
            items[index].value["extras"][EXTRAS_KEY][CHECKSUMS_KEY] = written[node]
    if document.is_binary:
        text = json.dumps(document.root.value, separators=(",", ":"))
        write_glb(path, text.encode(), document.binary_chunk or memoryview(b""))
    else:
        path.write_text(json.dumps(document.root.value, indent="\t", separators=(",", ":")), "utf-8")


def mark_edited_nodes(root: JsonNode, document: Document, node_extras: Mapping[int, NodeExtras]) -> set[int]:
    """Sets `is_edited` for each changed object, and returns the indices of the meshes with other weights."""
    items = list(root["nodes"])
    extras = [extras_member(item, EXTRAS_KEY) for item in items]
    if not any(extras[index][CHECKSUMS_KEY] for index in node_extras):
        return set()
    nodes = _NodeReader(root, document).read(node_extras)
    reweighted = mark_edits({node: extras[index] for index, node in nodes.items()})
    shown = (items[index]["mesh"] for index, node in nodes.items() if node in reweighted)
    return {mesh.index() for mesh in shown if mesh}


class _NodeReader:
    """Reads what a file shows of its nodes. The file must have passed `check_structure`."""

    def __init__(self, root: JsonNode, document: Document) -> None:
        self._root = root
        self._items = list(root["nodes"])
        # Many channels, skins or primitives can share one accessor.
        self._accessor = cache(lambda index: checksum(document.accessor(JsonNode(index, "/accessors"))))

    def read(self, node_extras: Mapping[int, NodeExtras]) -> dict[int, FileNode]:
        """Returns the nodes by their indices, with parents before their children."""
        items = self._items
        parents = {child.index(): index for index, item in enumerate(items) for child in item["children"]}
        order = [index for index in range(len(items)) if index not in parents]
        nodes: dict[int, FileNode] = {}
        blank = NodeExtras()
        for index in order:  # The list grows as it is walked.
            item, extras = items[index], node_extras.get(index, blank)
            order += [child.index() for child in item["children"]]
            states = [] if extras == blank else [extras, *extras.instances]
            parent = nodes[parents[index]] if index in parents else None
            nodes[index] = FileNode(item["name"].text(""), parent, partial(_local_matrix, item), states)
            if instancing := item["extensions"]["EXT_mesh_gpu_instancing"]:
                nodes[index].animation = _readable(partial(self._attributes, instancing, ("",)))
        self._add_animations(nodes)
        self._add_skins(nodes)
        return nodes

    def _add_animations(self, nodes: dict[int, FileNode]) -> None:
        for animation in self._root["animations"]:
            name, samplers = animation["name"].text(""), list(animation["samplers"])
            for channel in animation["channels"]:
                target = channel["target"]
                if target["node"]:
                    node, sampler = nodes[target["node"].index()], samplers[channel["sampler"].index()]
                    own = _readable(partial(self._channel, name, target["path"].text(""), sampler))
                    node.animation = combined(node.animation, own)

    def _channel(self, name: str, path: str, sampler: JsonNode) -> int:
        keys = (self._accessor(sampler[member].index()) for member in ("input", "output"))
        return checksum(name, path, sampler["interpolation"].text("LINEAR"), *keys)

    def _add_skins(self, nodes: dict[int, FileNode]) -> None:
        skins, meshes = list(self._root["skins"]), list(self._root["meshes"])
        of_skin = cache(lambda index: _readable(partial(self._skin, skins[index])))
        of_mesh = cache(lambda index: _readable(partial(self._weights, meshes[index])))
        for index, node in nodes.items():
            skin, mesh = self._items[index]["skin"], self._items[index]["mesh"]
            if skin and mesh:
                node.skin, node.weights = of_skin(skin.index()), of_mesh(mesh.index())
                node.skinned_by = next(
                    (nodes[joint.index()] for joint in skins[skin.index()]["joints"]), None
                )

    def _skin(self, skin: JsonNode) -> int:
        joints = (self._items[joint.index()]["name"].text("") for joint in skin["joints"])
        matrices = skin["inverseBindMatrices"]
        return checksum(*joints, self._accessor(matrices.index()) if matrices else 0)

    def _weights(self, mesh: JsonNode) -> int:
        if any(map(uses_draco, mesh["primitives"])):
            raise FormatError("its weights are compressed")
        return checksum(*(self._attributes(item, ("JOINTS_", "WEIGHTS_")) for item in mesh["primitives"]))

    def _attributes(self, holder: JsonNode, prefixes: tuple[str, ...]) -> int:
        attributes = holder["attributes"].members()
        names = sorted(name for name in attributes if name.startswith(prefixes))
        return checksum(*(self._accessor(attributes[name].index()) for name in names))


def _readable(read_checksum: Callable[[], int]) -> int | None:
    """Returns None for data that is compressed in a way that only Blender's add-on can undo."""
    try:
        return read_checksum()
    except FormatError:
        return None


def _local_matrix(node: JsonNode) -> Array:
    if node["matrix"]:
        return np.reshape(node["matrix"].numbers(16), (4, 4)).T
    matrix = np.eye(4)
    with np.errstate(all="ignore"):
        if node["rotation"]:
            x, y, z, w = node["rotation"].numbers(4)
            cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
            matrix[:3, :3] += 2 * (w * cross + cross @ cross)
        if node["scale"]:
            matrix[:3, :3] *= node["scale"].numbers(3)
    if node["translation"]:
        matrix[:3, 3] = node["translation"].numbers(3)
    return matrix
