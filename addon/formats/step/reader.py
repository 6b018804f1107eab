"""Builds the scene of a converted STEP or IGES file: its assembly, names and colours."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...cad.geometry.frame import Similarity
from ...cad.resumable import Resumable, as_stage
from ...mesh.arrays import Array
from ...mesh.color import linear_to_bytes
from ...scene.materials import Channel, Material
from ...scene.model import Node, Scene
from ...storage.json_tree import FormatError
from ..common.cad_losses import CadLoss
from ..common.cad_names import first_real_name
from ..common.file_format import Request
from ..common.space import file_to_blender_rotation
from .converted import ConvertedFile
from .options import MILLIMETRES_PER_METRE, StepOptions
from .parts import PartBuilder
from .source_file import is_iges, read_source
from .source_text import has_loose_iges_faces, note_iges_losses, note_step_losses, product_names_by_label

# STEP gives only a colour, so every material has no occlusion, a roughness of 0.5, and is not metallic.
_ORM = Channel((0, 0.5, 0))


def read_converted(path: Path, data: bytes, request: Request) -> Resumable[Scene]:
    """Returns the scene of the file at `path`. `data` is the result of that file's `Conversion`."""
    text = read_source(path, StepOptions.of(request.options).code_page)
    product_names = {} if is_iges(path) else product_names_by_label(text)
    yield 0
    reader = _AssemblyReader(path, ConvertedFile(data), product_names, request)
    scene = Scene(reader.read_nodes())
    if not scene.nodes:
        raise FormatError("it holds no faces; curves, and parts in other files, are not read")
    yield from reader.fill_nodes(has_loose_faces=is_iges(path) and has_loose_iges_faces(text))
    face_count = sum(len(content.surfaces) for content in scene.meshes)
    note_losses = note_iges_losses if is_iges(path) else note_step_losses
    note_losses(text, path.name, face_count, request.losses)
    return scene


class _Placements(NamedTuple):
    """A part, and the nodes that share its mesh."""

    name: str
    gltf_mesh: dict[str, Any]
    nodes: list[Node]


class _AssemblyReader:
    """Turns the glTF nodes and meshes of a converted file into the nodes of a scene."""

    def __init__(
        self, path: Path, converted: ConvertedFile, product_names: dict[str, str], request: Request
    ) -> None:
        self._path = path
        self._converted = converted
        self._root = converted.root
        self._product_names = product_names
        self._request = request
        options = StepOptions.of(request.options)
        # cascadio gives STEP in metres and IGES in millimetres, whatever the file's own unit is.
        metres_per_unit = 1 / MILLIMETRES_PER_METRE if is_iges(path) else 1
        self._to_blender = Similarity(
            file_to_blender_rotation(options.is_y_up), options.scale * metres_per_unit
        )
        self._parts: dict[str, _Placements] = {}

    def read_nodes(self) -> list[Node]:
        """Returns the scene's nodes, with parents before their children, and as yet without meshes."""
        roots = [index for scene in self._root.get("scenes", ()) for index in scene.get("nodes", ())]
        return [node for index in roots for node in self._read_subtree(index, self._path.stem)]

    def fill_nodes(self, has_loose_faces: bool) -> Resumable[None]:
        """Builds the mesh of each part, and gives it to the nodes that place the part."""
        materials = [_read_material(material) for material in self._root.get("materials", ())]
        builder = PartBuilder(materials, has_loose_faces, self._request)
        parts = list(self._parts.values())
        done = np.cumsum([0, *(self._converted.count_triangles(part.gltf_mesh) for part in parts)])
        for part, (start, end) in zip(parts, pairwise(done / done[-1]), strict=True):
            if end > start:
                triangles = self._converted.read_part(part.gltf_mesh, self._to_blender)
                content = yield from as_stage(builder.make_mesh(part.name, triangles), start, end)
                for node in part.nodes:
                    node.content = content

    def _read_subtree(self, index: int, parent_name: str) -> list[Node]:
        """Returns a glTF node and its descendants, with the top node first.

        An assembly of only one thing is replaced by that thing, and an empty assembly is dropped.
        """
        gltf_node = self._root["nodes"][index]
        node = self._read_node(gltf_node, parent_name)
        subtrees = [self._read_subtree(child, node.name) for child in gltf_node.get("children", ())]
        subtrees = [subtree for subtree in subtrees if subtree]
        has_faces = self._converted.count_triangles(self._mesh_of(gltf_node)) > 0
        if not has_faces and not subtrees:
            return []
        if not has_faces and len(subtrees) == 1:
            only_child = subtrees[0][0]
            only_child.matrix = node.matrix @ only_child.matrix
            return subtrees[0]
        nodes = [node]
        for subtree in subtrees:
            subtree[0].parent = node
            nodes += subtree
        return nodes

    def _mesh_of(self, gltf_node: dict[str, Any]) -> dict[str, Any]:
        return self._root["meshes"][gltf_node["mesh"]] if "mesh" in gltf_node else {}

    def _read_node(self, gltf_node: dict[str, Any], parent_name: str) -> Node:
        """Returns a node, and notes its part. Each takes the nearest name that is not a placeholder."""
        gltf_mesh = self._mesh_of(gltf_node)
        label = gltf_node.get("name", "")
        mesh_name = gltf_mesh.get("name", "")
        product_name = self._product_names.get(label, "")
        name = first_real_name(label, mesh_name, product_name, parent_name)
        node = Node(name, matrix=self._read_matrix(gltf_node))
        if gltf_mesh:
            self._find_part(gltf_mesh, first_real_name(mesh_name, product_name, name)).nodes.append(node)
        return node

    def _read_matrix(self, gltf_node: dict[str, Any]) -> Array:
        """Returns a node's matrix in Blender's axes and units."""
        matrix = np.array(gltf_node.get("matrix", np.eye(4)), float).reshape(4, 4).T
        rotation = self._to_blender.rotation
        matrix[:3, :3] = rotation @ matrix[:3, :3] @ rotation.T
        matrix[:3, 3] = self._to_blender.points(matrix[:3, 3])
        return matrix

    def _find_part(self, gltf_mesh: dict[str, Any], name: str) -> _Placements:
        """Returns the part that a glTF mesh draws. A part that is new gets this name."""
        # The converter repeats a mesh for each placement, but the repeats have the same accessors.
        key = json.dumps(
            [(primitive["indices"], primitive.get("material")) for primitive in gltf_mesh["primitives"]]
        )
        if key not in self._parts:
            self._parts[key] = _Placements(name, gltf_mesh, [])
            if self._converted.has_curves(gltf_mesh):
                self._request.losses.add(CadLoss.CAD_CURVES, name)
        return self._parts[key]


def _read_material(gltf_material: dict[str, Any]) -> Material:
    """Returns a material that is named for its colour, such as "CAD #FF8000", since STEP gives no more."""
    color = tuple(gltf_material.get("pbrMetallicRoughness", {}).get("baseColorFactor", (1, 1, 1, 1)))
    is_transparent = color[3] < 1
    rgba_hex = linear_to_bytes(np.array([color], np.float32)).tobytes().hex().upper()
    name = f"CAD #{rgba_hex if is_transparent else rgba_hex[:6]}"
    return Material(name, base_color=Channel(color), orm=_ORM, uses_alpha=is_transparent)
