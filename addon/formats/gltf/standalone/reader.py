"""Reads every mesh of a glTF file, each from the best layer that can be used without Blender."""

from dataclasses import replace

from ....cad.solid import Solid
from ....cad.surfaces import AnySurface
from ....mesh import Mesh, MeshError
from ....mesh.arrays import Array
from ....scene.losses import Losses
from ....storage.json_tree import FormatError, JsonNode
from ...mesh_extras import EXTRAS_KEY
from ..bmesh_encoding import read_extensions
from ..brep.mesh_reader import CadMeshReader, CadOptions, has_cad_faces
from ..brep.solid_reader import SolidReader
from ..data_check import check_data
from ..fan_reader import read_fans
from ..names import KITTYCAD_BREP, extras_member
from ..options import ReadOptions
from ..primitives import is_compressed
from ..reader import declares_fans_for_all, has_whole_mesh, read_mesh
from ..record import MeshRecord
from ..scene_extras import is_from_polykeep, is_y_up
from ..structure import check_structure
from .document import FileDocument


def _cannot_triangulate(_points: Array, _segments: Array) -> Array:
    raise FormatError("tessellating its solid needs Blender")


def read_options(root: JsonNode) -> ReadOptions:
    material_count = len(list(root["materials"]))
    return ReadOptions(
        is_y_up(root["asset"]), material_count=material_count, all_fans=declares_fans_for_all(root)
    )


def read_empty_mesh(node: JsonNode, document: FileDocument) -> MeshRecord | None:
    extension = extras_member(node, EXTRAS_KEY)["emptyMesh"]
    return (
        read_extensions([extension], JsonNode({}, node.path), document, ReadOptions()) if extension else None
    )


class FileReader:
    """Raises FormatError if the file breaks the rules of core glTF."""

    def __init__(self, document: FileDocument, losses: Losses) -> None:
        root = document.root
        check_structure(root)
        if document.needs_meshopt:
            raise FormatError("it is compressed with Meshopt, which only Blender can unpack")
        for index, buffer in enumerate(root["buffers"]):  # Limits follow from all the bytes that are there.
            document.buffer(JsonNode(index, buffer.path))
        check_data(root, document)
        self._document = document
        self._losses = losses
        self._options = read_options(root)
        self._solids = SolidReader(root["extensions"][KITTYCAD_BREP])
        self._nodes = list(root["nodes"])
        self._materials = list(root["materials"])
        self._solid_of_mesh = {
            each["mesh"].index(): index for index, each in enumerate(self._solids.solids) if each["mesh"]
        }
        self._skin_of_mesh: dict[int, JsonNode] = {}
        skins = list(root["skins"])
        for node in (node for node in self._nodes if node["mesh"]):
            if node["skin"]:
                self._skin_of_mesh.setdefault(node["mesh"].index(), skins[node["skin"].index()])
            reference = (
                node["extensions"][KITTYCAD_BREP]["solid"] or node["extensions"][KITTYCAD_BREP]["brep"]
            )
            if reference and not node["children"]:
                self._solid_of_mesh.setdefault(
                    node["mesh"].index(), reference.index(len(self._solids.solids))
                )

    def meshes(self) -> list[tuple[Mesh, list[AnySurface]]]:
        """Each with the surfaces of its CAD faces."""
        found: dict[object, tuple[Mesh, list[AnySurface]]] = {}
        for index, source in enumerate(self._document.root["meshes"]):
            if record := self._read(index, source):
                key = index if record.source is None else (record.source, record.mesh.name)
                found.setdefault(key, (self._named(record, index), record.cad.surfaces if record.cad else []))
        for node in self._nodes if is_from_polykeep(self._document.root["asset"]) else ():
            try:
                if record := read_empty_mesh(node, self._document):
                    found.setdefault((record.source, record.mesh.name), (record.mesh, []))
            except (FormatError, MeshError) as error:
                self._losses.add("Meshes were left out", f"{node.path} ({error})")
        drawn = set(self._solid_of_mesh.values())
        for solid in (each for index, each in enumerate(self._solids.solids) if index not in drawn):
            self._losses.add("Only Blender can make a mesh of the solids", solid.path)
        return list(found.values())

    def solids(self) -> list[tuple[str, Solid]]:
        found = []
        for index, node in enumerate(self._solids.solids):
            try:
                found.append((node["name"].text("") or f"Solid {index}", self._solids.read(index)))
            except FormatError as error:
                self._losses.add("Damaged solids were left out", f"{node.path} ({error})")
        return found

    def _read(self, index: int, source: JsonNode) -> MeshRecord | None:
        name, primitives = source["name"].text("") or source.path, list(source["primitives"])
        joints = self._skin_of_mesh.get(index, JsonNode(None, ""))["joints"]
        names = (self._nodes[joint.index()]["name"].text(f"Joint {joint.value}") for joint in joints)
        options = replace(self._options, joint_names=tuple(names))
        record = fault = None
        try:
            record = self._read_best(source, options, self._solid_of_mesh.get(index))
        except (FormatError, MeshError) as error:
            fault = error
        try:
            if record is None and any(map(is_compressed, primitives)):
                raise FormatError("only Blender can unpack Draco")
            record = record or read_fans(source, self._document, options, [False] * len(primitives))
        except (FormatError, MeshError) as error:
            self._losses.add("Meshes were left out", f"{name} ({fault or error})")
            return None
        if fault:
            self._losses.add("Only the triangles could be used of", f"{name} ({fault})")
        for loss in record.losses:
            self._losses.note(f"mesh '{name}': {loss}")
        return record

    def _read_best(self, source: JsonNode, options: ReadOptions, solid: int | None) -> MeshRecord | None:
        """A whole mesh comes before CAD data, and that before fans."""
        has_faces = has_cad_faces(source)
        if not has_faces and (solid is None or has_whole_mesh(source)):
            return read_mesh(source, self._document, options)
        cad = CadMeshReader(source, self._document, options, CadOptions(_cannot_triangulate))
        if has_whole_mesh(source) and (record := read_mesh(source, self._document, options)):
            record.cad = cad.read_surfaces()
            return record
        if has_faces or solid is None:
            return cad.read_faces()
        return cad.read_solid(self._solids.read(solid), self._solids.has_reliable_senses)

    def _named(self, record: MeshRecord, index: int) -> Mesh:
        mesh = record.mesh
        mesh.name = mesh.name or f"Mesh {index}"
        for slot, link in record.materials.items():
            material = link.material.index
            if mesh.material_slots[slot] is None and material is not None:
                mesh.material_slots[slot] = self._materials[material]["name"].text(f"Material {material}")
        return mesh
