"""The one reader of a glTF file's meshes, for Blender and for `polykeep.read`."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from ...mesh import MeshError
from ...scene.losses import Losses
from ...storage.json_tree import FormatError, JsonNode
from ..common.cad_losses import CadLoss
from ..common.mesh_extras import EXTRAS_KEY
from .brep.mesh_reader import CadMeshReader, CadOptions, has_cad_faces
from .brep.parts import has_reliable_faces, repeated_meshes
from .brep.solid_reader import SolidReader
from .brep.stored import CadData
from .fan_reader import read_fans
from .file_pattern import file_pattern
from .losses import GltfLoss
from .names import CAD_EXTENSIONS, EXT_BMESH_ENCODING, KITTYCAD_BREP, TOPOLOGY_EXTENSIONS, extras_member
from .options import ReadOptions
from .primitives import is_compressed
from .record import MeshRecord
from .scene_extras import NodeExtras, is_from_polykeep, is_y_up, read_fan_checksums, read_node_extras
from .storage import Document
from .topology import declares_fans_for_all, has_whole_mesh, read_drawn_faces, read_mesh


def read_options(root: JsonNode) -> ReadOptions:
    """As far as the file decides them."""
    material_count = len(list(root["materials"]))
    return ReadOptions(
        is_y_up(root["asset"]),
        material_count=material_count,
        all_fans=declares_fans_for_all(root),
        fan_checksums=read_fan_checksums(root["asset"]),
        is_from_assimp="assimp" in str(root["asset"]["generator"].value).lower(),
    )


def is_drawn(gltf_mesh: JsonNode) -> bool:
    return any(each["attributes"]["POSITION"] for each in gltf_mesh["primitives"])


class MeshReader:
    """`root` has passed `check_structure`."""

    def __init__(
        self, root: JsonNode, document: Document, options: ReadOptions, cad: CadOptions, losses: Losses
    ) -> None:
        if options.rebuild:
            pattern = cache(partial(file_pattern, list(root["meshes"]), document))
            options = replace(options, rebuild=replace(options.rebuild, file_pattern=pattern))
        self._document = document
        self._options = options
        self._cad = replace(cad, trusts_faces=has_reliable_faces(root))
        self._losses = losses
        self.solids = SolidReader(root["extensions"][KITTYCAD_BREP])
        # The file's meshes, and then one that draws nothing for each solid or mesh that has no triangles.
        self.meshes = list(root["meshes"])
        nodes = list(root["nodes"])
        self.node_meshes = {index: node["mesh"].index() for index, node in enumerate(nodes) if node["mesh"]}
        self.node_extras: dict[int, NodeExtras] = {}
        self.solid_of_mesh: dict[int, int] = {}
        # Nodes that only hold a further solid of their parent's mesh.
        self.solid_holders: set[int] = set()
        declared = {name.value for name in root["extensionsUsed"]}
        is_ours = is_from_polykeep(root["asset"])
        self._is_stripped = is_ours and declared.isdisjoint(TOPOLOGY_EXTENSIONS | CAD_EXTENSIONS)
        self.repeats = {} if is_ours else repeated_meshes(self.meshes)
        self.node_meshes = {node: self.repeats.get(mesh, mesh) for node, mesh in self.node_meshes.items()}
        self._find_solids(nodes)
        for index, node in enumerate(nodes if is_ours else ()):
            if extras_member(node, EXTRAS_KEY):
                self._read_extras(index, node)

    def _add_mesh(self, path: str, name: str | None, extensions: dict[str, Any]) -> int:
        primitive = {"attributes": {}, "extensions": extensions}
        self.meshes.append(JsonNode({"name": name, "primitives": [primitive]}, path))
        return len(self.meshes) - 1

    def _read_extras(self, index: int, node: JsonNode) -> None:
        try:
            extras = self.node_extras[index] = read_node_extras(node)
        except FormatError as error:
            self._losses.add(GltfLoss.GLTF_DAMAGED_EXTRAS, node["name"].text(node.path), error)
            return
        if extras.empty_mesh and index not in self.node_meshes:
            self.node_meshes[index] = self._add_mesh(node.path, None, {EXT_BMESH_ENCODING: extras.empty_mesh})

    def _find_solids(self, nodes: list[JsonNode]) -> None:
        solids = self.solids.solids
        meshes = {
            index: each["mesh"].index(len(self.meshes)) for index, each in enumerate(solids) if each["mesh"]
        }
        shown = set()
        for place, node in enumerate(nodes):
            extension = node["extensions"][KITTYCAD_BREP]
            if not (reference := extension["solid"] or extension["brep"]):
                continue
            shown.add(index := reference.index(len(solids)))
            if extras_member(node, EXTRAS_KEY)["isDrawnByParent"]:
                self.solid_holders.add(place)
                continue
            if place not in self.node_meshes:
                name = solids[index]["name"].text("") or node["name"].value
                self.node_meshes[place] = (
                    meshes[index] if index in meshes else self._add_mesh(solids[index].path, name, {})
                )
            meshes.setdefault(index, self.node_meshes[place])
            self.solid_of_mesh[self.node_meshes[place]] = index
        used = set(self.node_meshes.values())
        for index, solid in enumerate(solids):
            if index in meshes:
                self.solid_of_mesh.setdefault(meshes[index], index)
            if index not in shown and meshes.get(index) not in used:
                self._losses.add(GltfLoss.GLTF_UNUSED_SOLIDS, solid.path)
        for place, mesh in self.node_meshes.items() if self.solid_holders else ():
            if self.solid_holders.intersection(nodes[place]["children"].value or ()):
                self.solid_of_mesh.pop(mesh, None)  # No one of its solids stands for such a mesh.

    def read(self, index: int, joint_names: tuple[str, ...] = ()) -> MeshRecord | None:
        """None if there is nothing better than its triangles.

        Raises FormatError for a damaged, bare solid.
        """
        source = self.meshes[index]
        name = source["name"].text("") or source.path
        options = replace(self._options, joint_names=joint_names)
        try:
            record = self._read_stored(source, self.solid_of_mesh.get(index), name, options)
        except (FormatError, MeshError) as error:
            if not is_drawn(source) and index in self.solid_of_mesh:
                raise FormatError(str(error)) from None
            self._losses.add(
                GltfLoss.GLTF_DAMAGED_TOPOLOGY if is_drawn(source) else GltfLoss.GLTF_UNREAD_MESHES,
                name,
                error,
            )
            record = None
        record = record or self._rebuild(index, name, options)
        if record and record.inferred:
            self._losses.add(GltfLoss.GLTF_INFERRED_POLYGONS, name, f"{record.inferred:,}")
        for loss in record.losses if record else ():
            self._losses.add(GltfLoss.GLTF_MESH_PARTS, name, loss)
        return record

    def _read_stored(
        self, source: JsonNode, solid: int | None, name: str, options: ReadOptions
    ) -> MeshRecord | None:
        """Of our own file that has lost its extensions, only recorded fans may be left."""
        if not (self._is_stripped and any(each["indices"] for each in source["primitives"])):
            return self._read_best(source, solid, options)
        if has_whole_mesh(source):
            try:
                return self._read_best(source, solid, options)
            except (FormatError, MeshError):
                # An optimiser keeps the extras of the Small layout, and drops the views that they name.
                if (record := read_drawn_faces(source, self._document, options)) is None:
                    raise
        else:
            record = read_drawn_faces(source, self._document, options)
        self._losses.add(GltfLoss.GLTF_REMOVED_TOPOLOGY, name, "its polygons remain" if record else "")
        return record

    def _rebuild(self, index: int, name: str, options: ReadOptions) -> MeshRecord | None:
        source, rebuild = self.meshes[index], options.rebuild
        if not (rebuild and is_drawn(source)):
            return None
        primitives = list(source["primitives"])
        if any(map(is_compressed, primitives)):
            if rebuild.unpack is None:
                return None
            rebuild.unpack(index)
        try:
            return read_fans(source, self._document, options, [False] * len(primitives))
        except (FormatError, MeshError) as error:
            self._losses.add(GltfLoss.GLTF_NOT_REBUILT, name, error)
            return None

    def _read_best(self, source: JsonNode, solid: int | None, options: ReadOptions) -> MeshRecord | None:
        """A whole mesh comes before CAD data, and that before fans."""
        if has_whole_mesh(source) and not (self._cad.retessellate and solid is not None):
            if record := read_mesh(source, self._document, options):
                record.cad = self._cad_data(source, solid, record.mesh.name, options)
            return record
        if solid is None and not has_cad_faces(source):
            return read_mesh(source, self._document, options)
        reader = CadMeshReader(source, self._document, options, self._cad)
        if solid is None:
            record = reader.read_faces()
        else:
            record = reader.read_solid(self.solids.read(solid), self.solids.has_reliable_senses)
        if reader.open_edges:
            name = record.mesh.name or source.path
            self._losses.add(CadLoss.CAD_OPEN_PARTS, name, f"{reader.open_edges} open edges")
        return record

    def _cad_data(
        self, source: JsonNode, solid: int | None, name: str, options: ReadOptions
    ) -> CadData | None:
        """For a mesh that came back through its topology."""
        try:
            if solid is not None and not extras_member(self.solids.solids[solid], EXTRAS_KEY)["isExact"]:
                solid = None
            if solid is None and not has_cad_faces(source):
                return None
            reader = CadMeshReader(source, self._document, options, self._cad)
            return reader.read_surfaces() if solid is None else reader.placed(self.solids.read(solid))
        except FormatError as error:
            self._losses.add(GltfLoss.GLTF_DAMAGED_CAD, name, error)
            return None
