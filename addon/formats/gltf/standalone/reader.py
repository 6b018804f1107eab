"""Reads every mesh of a glTF file, each from the most faithful data that can be used without Blender."""

from collections.abc import Hashable
from contextlib import suppress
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
from ..checked_json import CheckedJson
from ..fan_reader import read_from_primitives
from ..losses import GltfLoss
from ..options import Rebuild
from ..primitives import uses_draco
from ..reader import MeshReader, is_drawn, read_options
from ..record import MeshRecord
from .document import FileDocument


def read_scene(path: Path, request: Request) -> Scene:
    """Returns a scene with a node at the origin for each mesh of the file.

    Raises FormatError if the file breaks the rules of core glTF.
    """
    document = FileDocument(path, request.options.get("allow_outside_files", False), content=request.content)
    checked = CheckedJson(document.root, request.losses)
    if document.needs_meshopt:
        raise FormatError("it is compressed with Meshopt, which only Blender can unpack")
    # The size limits depend on how many bytes the file has, so all buffers are loaded before the check.
    for view in document.root["bufferViews"]:
        # A buffer that cannot be loaded is reported by the check of what reads it.
        with suppress(FormatError):
            document.buffer(view["buffer"])
    checked.check_data(document)
    reader = _FileReader(document, request.losses, request.options.get("rebuild_polygons", False))
    nodes = [Node(content.mesh.name, content=content) for content in reader.meshes()]
    return Scene(nodes, solids=reader.solids())


def _cannot_triangulate(_points: Array, _segments: Array) -> Array:
    raise FormatError("tessellating its solid needs Blender")


def _joint_names_by_mesh(root: JsonNode) -> dict[int, tuple[str, ...]]:
    """Returns the joint names for each skinned mesh, from the skin of the first node that shows it."""
    nodes = list(root["nodes"])
    skins = list(root["skins"])
    names_by_mesh: dict[int, tuple[str, ...]] = {}
    for node in nodes:
        if node["mesh"] and node["skin"]:
            joints = skins[node["skin"].index()]["joints"]
            names = (nodes[joint.index()]["name"].text(f"Joint {joint.value}") for joint in joints)
            names_by_mesh.setdefault(node["mesh"].index(), tuple(names))
    return names_by_mesh


class _FileReader:
    """Reads the meshes and solids of a checked document, and reports those that cannot be read as losses."""

    def __init__(self, document: FileDocument, losses: Losses, rebuild_polygons: bool) -> None:
        root = document.root
        self._document = document
        self._losses = losses
        self._options = read_options(root)
        options = replace(self._options, rebuild=Rebuild() if rebuild_polygons else None)
        self._reader = MeshReader(root, document, options, CadOptions(_cannot_triangulate), losses)
        self._materials = list(root["materials"])
        self._joint_names = _joint_names_by_mesh(root)

    def meshes(self) -> list[SceneMesh]:
        """Returns each distinct mesh once, even if the file has several glTF meshes for it."""
        meshes: dict[Hashable, SceneMesh] = {}
        for index, gltf_mesh in enumerate(self._reader.meshes):
            if index in self._reader.solid_of_mesh and not is_drawn(gltf_mesh):
                solid = self._reader.solids.solids[self._reader.solid_of_mesh[index]]
                self._losses.add(GltfLoss.GLTF_UNMESHED_SOLIDS, solid.path)
                continue
            if index in self._reader.repeats:
                continue
            if record := self._read_mesh(index, gltf_mesh):
                # The glTF meshes that came from one Blender mesh have the same source.
                key = index if record.source is None else (record.source, record.mesh.name)
                surfaces = record.cad.surfaces if record.cad else []
                meshes.setdefault(key, SceneMesh(self._fill_in_names(record, index), [], surfaces=surfaces))
        return list(meshes.values())

    def solids(self) -> list[tuple[str, Solid]]:
        """Returns the name and the B-rep of each solid that can be read."""
        solids = []
        for index, solid in enumerate(self._reader.solids.solids):
            try:
                name = solid["name"].text("") or f"Solid {index}"
                solids.append((name, self._reader.solids.read(index)))
            except FormatError as error:
                self._losses.add(GltfLoss.GLTF_DAMAGED_SOLIDS, solid.path, error)
        return solids

    def _read_mesh(self, index: int, gltf_mesh: JsonNode) -> MeshRecord | None:
        """Reads a mesh with the shared mesh reader, or else as the plain triangles that it draws."""
        joint_names = self._joint_names.get(index, ())
        record = self._reader.read(index, joint_names)
        if record is None and is_drawn(gltf_mesh):
            return self._read_plain_triangles(gltf_mesh, joint_names)
        return record

    def _read_plain_triangles(self, gltf_mesh: JsonNode, joint_names: tuple[str, ...]) -> MeshRecord | None:
        """Reads a mesh that has no stored topology. Inside Blender, the stock importer does this instead."""
        primitives = list(gltf_mesh["primitives"])
        name = gltf_mesh["name"].text("") or gltf_mesh.path
        try:
            if any(map(uses_draco, primitives)):
                raise FormatError("only Blender can unpack Draco")
            options = replace(self._options, joint_names=joint_names)
            record = read_from_primitives(gltf_mesh, self._document, options, [False] * len(primitives))
        except (FormatError, MeshError) as error:
            self._losses.add(GltfLoss.GLTF_UNREAD_MESHES, name, error)
            return None
        for loss in record.losses:
            self._losses.add(GltfLoss.GLTF_MESH_PARTS, name, loss)
        return record

    def _fill_in_names(self, record: MeshRecord, index: int) -> Mesh:
        """Returns the record's mesh, after naming it and its material slots where they have no name."""
        mesh = record.mesh
        mesh.name = mesh.name or f"Mesh {index}"
        for slot, link in record.materials.items():
            material_index = link.material.index
            if mesh.material_slots[slot] is None and material_index is not None:
                material = self._materials[material_index]
                mesh.material_slots[slot] = material["name"].text(f"Material {material_index}")
        return mesh
