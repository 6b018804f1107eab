"""Reads every mesh of a glTF file, each from the best layer that can be used without Blender."""

from dataclasses import replace
from pathlib import Path

from ....cad.geometry.solid import Solid
from ....mesh import Mesh, MeshError
from ....mesh.arrays import Array
from ....scene.losses import Losses
from ....scene.model import Node, Scene, SceneMesh
from ....storage.json_tree import FormatError, JsonNode
from ...common.file_format import Request
from ..brep.mesh_reader import CadOptions
from ..data_check import check_data
from ..fan_reader import read_fans
from ..losses import GltfLoss
from ..options import Rebuild
from ..primitives import is_compressed
from ..reader import MeshReader, is_drawn, read_options
from ..record import MeshRecord
from ..structure import check_structure
from .document import FileDocument


def read_scene(path: Path, request: Request) -> Scene:
    """A node at the origin for each mesh. Raises FormatError if the file breaks the rules of core glTF."""
    document = FileDocument(path, request.options.get("allow_outside_files", False))
    check_structure(document.root)
    if document.needs_meshopt:
        raise FormatError("it is compressed with Meshopt, which only Blender can unpack")
    for view in document.root["bufferViews"]:  # Limits follow from all the bytes that are there.
        document.buffer(view["buffer"])
    check_data(document.root, document)
    reader = _FileReader(document, request.losses, request.options.get("rebuild_polygons", False))
    return Scene([Node(each.mesh.name, content=each) for each in reader.meshes()], solids=reader.solids())


def _cannot_triangulate(_points: Array, _segments: Array) -> Array:
    raise FormatError("tessellating its solid needs Blender")


class _FileReader:
    def __init__(self, document: FileDocument, losses: Losses, rebuilds: bool) -> None:
        root = document.root
        self._document = document
        self._losses = losses
        self._options = read_options(root)
        options = replace(self._options, rebuild=Rebuild() if rebuilds else None)
        self._reader = MeshReader(root, document, options, CadOptions(_cannot_triangulate), losses)
        self._materials = list(root["materials"])
        self._joint_names: dict[int, tuple[str, ...]] = {}
        nodes, skins = list(root["nodes"]), list(root["skins"])
        for node in (node for node in nodes if node["mesh"] and node["skin"]):
            joints = skins[node["skin"].index()]["joints"]
            names = (nodes[joint.index()]["name"].text(f"Joint {joint.value}") for joint in joints)
            self._joint_names.setdefault(node["mesh"].index(), tuple(names))

    def meshes(self) -> list[SceneMesh]:
        found: dict[object, SceneMesh] = {}
        for index, source in enumerate(self._reader.meshes):
            if index in self._reader.solid_of_mesh and not is_drawn(source):
                solid = self._reader.solids.solids[self._reader.solid_of_mesh[index]]
                self._losses.add(GltfLoss.GLTF_UNMESHED_SOLIDS, solid.path)
            elif index not in self._reader.repeats and (record := self._read(index, source)):
                key = index if record.source is None else (record.source, record.mesh.name)
                surfaces = record.cad.surfaces if record.cad else []
                found.setdefault(key, SceneMesh(self._named(record, index), [], surfaces=surfaces))
        return list(found.values())

    def solids(self) -> list[tuple[str, Solid]]:
        found = []
        for index, node in enumerate(self._reader.solids.solids):
            try:
                found.append((node["name"].text("") or f"Solid {index}", self._reader.solids.read(index)))
            except FormatError as error:
                self._losses.add(GltfLoss.GLTF_DAMAGED_SOLIDS, node.path, error)
        return found

    def _read(self, index: int, source: JsonNode) -> MeshRecord | None:
        """In Blender, the stock importer is what reads plain triangles."""
        joint_names, primitives = self._joint_names.get(index, ()), list(source["primitives"])
        if (record := self._reader.read(index, joint_names)) or not is_drawn(source):
            return record
        name = source["name"].text("") or source.path
        try:
            if any(map(is_compressed, primitives)):
                raise FormatError("only Blender can unpack Draco")
            options = replace(self._options, joint_names=joint_names)
            record = read_fans(source, self._document, options, [False] * len(primitives))
        except (FormatError, MeshError) as error:
            self._losses.add(GltfLoss.GLTF_UNREAD_MESHES, name, error)
            return None
        for loss in record.losses:
            self._losses.add(GltfLoss.GLTF_MESH_PARTS, name, loss)
        return record

    def _named(self, record: MeshRecord, index: int) -> Mesh:
        mesh = record.mesh
        mesh.name = mesh.name or f"Mesh {index}"
        for slot, link in record.materials.items():
            material = link.material.index
            if mesh.material_slots[slot] is None and material is not None:
                mesh.material_slots[slot] = self._materials[material]["name"].text(f"Material {material}")
        return mesh
