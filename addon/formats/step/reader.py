"""Builds the scene of a converted file: its assembly, names and colours."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ...cad.geometry.frame import Similarity
from ...mesh.arrays import Array
from ...mesh.color import linear_to_bytes
from ...scene.materials import Channel, Material
from ...scene.model import Node, Scene, SceneMesh
from ...storage.json_tree import FormatError
from ..common.cad_losses import CadLoss
from ..common.cad_names import first_real_name
from ..common.file_format import Request
from ..common.space import to_model_space
from .conversion import is_iges
from .converted import Converted
from .options import StepOptions
from .parts import make_part
from .source_text import note_iges_losses, note_step_losses, placed_products


def read_converted(path: Path, data: bytes, request: Request) -> Scene:
    """`data` is the result of the file's `Conversion`."""
    text = path.read_bytes()
    reader = _Reader(path, Converted(data), {} if is_iges(path) else placed_products(text), request)
    scene = Scene(reader.nodes())
    if not scene.meshes:
        raise FormatError("it holds no faces; curves, and parts in other files, are not read")
    note_losses = note_iges_losses if is_iges(path) else note_step_losses
    note_losses(text, path.name, sum(len(each.surfaces) for each in scene.meshes), request.losses)
    return scene


class _Reader:
    def __init__(self, path: Path, converted: Converted, products: dict[str, str], request: Request) -> None:
        self._path, self._converted, self._products, self._request = path, converted, products, request
        self._root, options = converted.root, StepOptions.of(request.options)
        # cascadio gives STEP in metres and IGES in millimetres, whatever the file's own unit.
        scale = options.scale * (1e-3 if is_iges(path) else 1)
        self._space = Similarity(to_model_space(options.is_y_up), scale)
        self._materials = dict(enumerate(map(_material, self._root.get("materials", ()))))
        self._meshes: dict[str, SceneMesh | None] = {}

    def nodes(self) -> list[Node]:
        roots = [index for scene in self._root.get("scenes", ()) for index in scene.get("nodes", ())]
        return [node for index in roots for node in self._branch(index, self._path.stem)]

    def _branch(self, index: int, above: str) -> list[Node]:
        """Its top node comes first. An assembly of one thing gives way to it, and one of none is dropped."""
        source = self._root["nodes"][index]
        mesh, label = self._root["meshes"][source["mesh"]] if "mesh" in source else {}, source.get("name", "")
        names = mesh.get("name", ""), self._products.get(label, "")
        node = Node(first_real_name(label, *names, above), matrix=self._matrix(source))
        node.content = self._mesh(mesh, first_real_name(*names, node.name)) if mesh else None
        branches = [each for child in source.get("children", ()) if (each := self._branch(child, node.name))]
        if not node.content and len(branches) < 2:
            for branch in branches:
                branch[0].matrix = node.matrix @ branch[0].matrix
            return branches[0] if branches else []
        for branch in branches:
            branch[0].parent = node
        return [node, *(each for branch in branches for each in branch)]

    def _matrix(self, source: dict[str, Any]) -> Array:
        matrix, rotation = (
            np.array(source.get("matrix", np.eye(4)), float).reshape(4, 4).T,
            self._space.rotation,
        )
        matrix[:3, :3] = rotation @ matrix[:3, :3] @ rotation.T
        matrix[:3, 3] = self._space.points(matrix[:3, 3])
        return matrix

    def _mesh(self, mesh: dict[str, Any], name: str) -> SceneMesh | None:
        """The converter repeats a mesh for each placement."""
        key = json.dumps([(each["indices"], each.get("material")) for each in mesh["primitives"]])
        if key not in self._meshes:
            if self._converted.has_curves(mesh):
                self._request.losses.add(CadLoss.CAD_CURVES, name)
            part = self._converted.part(mesh, self._space)
            materials = (
                [None if each is None else self._materials[each] for each in part.materials] if part else []
            )
            self._meshes[key] = make_part(name, part, materials, self._request) if part else None
        return self._meshes[key]


def _material(source: dict[str, Any]) -> Material:
    """STEP gives a colour and no more, so it is named for that."""
    color = tuple(source.get("pbrMetallicRoughness", {}).get("baseColorFactor", (1, 1, 1, 1)))
    digits = linear_to_bytes(np.array([color], np.float32)).tobytes().hex().upper()
    name = f"CAD #{digits if color[3] < 1 else digits[:6]}"
    return Material(name, Channel(color), Channel((0, 0.5, 0)), uses_alpha=color[3] < 1)
